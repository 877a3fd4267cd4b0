# A street map from OpenStreetMap. docs/cookbook.md explains it.
#
#   osmium export -f geojsonseq extract.osm.pbf | seamtile build --config config/basemap.yaml -o basemap.mbtiles -

name: Streets
attribution: © OpenStreetMap contributors
maximum-zoom: 14
include: [] # only the tags that a layer lists are kept

layers: # each chooses its features from the one input
  landuse:
    geometry: polygon
    filter: [any, [has, landuse],
                  [in, leisure, park, garden, pitch, golf_course, nature_reserve],
                  [in, natural, wood, scrub, grassland, wetland, beach, sand],
                  [in, amenity, school, university, hospital]]
    include: [landuse, leisure, natural, amenity]
    rename: {landuse: class, leisure: class, natural: class, amenity: class}
    order-by: $size:descending # small areas are drawn over large ones
    minimum-zoom: 8

  water:
    geometry: polygon
    filter: [any, [in, natural, water, bay], [in, landuse, reservoir, basin], [==, waterway, riverbank]]

  waterways:
    geometry: line
    filter: [any, [in, waterway, river, canal, stream], [==, natural, coastline]]
    include: [waterway, natural]
    rename: {waterway: class, natural: class}
    seam-reverse: never # the sea is on a coastline's right
    minimum-zoom-by:
      - {filter: [==, waterway, stream], zoom: 12}

  buildings:
    geometry: polygon
    filter: [all, [has, building], ["!=", building, "no"]]
    minimum-zoom: 13

  roads:
    geometry: line
    filter: [in, highway, motorway, motorway_link, trunk, trunk_link, primary, primary_link, secondary, secondary_link,
             tertiary, tertiary_link, unclassified, residential, living_street, pedestrian, service, track,
             footway, path, cycleway, steps]
    include: [highway, name, oneway]
    rename: {highway: class}
    attribute-minimum-zoom: {name: 13, oneway: 14}
    minimum-zoom-by:
      - {filter: [in, highway, motorway, trunk], zoom: 4}
      - {filter: [==, highway, primary], zoom: 7}
      - {filter: [in, highway, secondary, tertiary], zoom: 10}
      - {filter: [in, highway, service, track, footway, path, cycleway, steps], zoom: 14}
      - {zoom: 12}

  places:
    geometry: point
    filter: [all, [has, name], [in, place, city, town, village, suburb, quarter, neighbourhood, hamlet]]
    include: [place, name]
    rename: {place: class}
    minimum-zoom-by:
      - {filter: [">=", [to-number, [get, population], 0], 500000], zoom: 3}
      - {filter: [in, place, city, town], zoom: 7}
      - {zoom: 12}

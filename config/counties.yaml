# A labelled choropleth of US counties, with state borders over it. docs/cookbook.md explains it.
#
#   seamtile build --config config/counties.yaml --join unemployment.tsv -o counties.mbtiles counties.shp states.shp

name: Unemployment by county
attribution: US Census Bureau, Bureau of Labor Statistics
maximum-zoom: 10

layers:
  counties:
    join-on: GEOID=id # the county's attribute, and the table's column
    include: [NAME, rate]
    rename: {NAME: name}
    use-attribute-for-id: GEOID
    attribute-minimum-zoom: {NAME: 5}
    label-points: true

  states:
    include: NAME
    rename: {NAME: name}
    label-points: true

  counties_labels: {minimum-zoom: 5}
  states_labels: {maximum-zoom: 6}

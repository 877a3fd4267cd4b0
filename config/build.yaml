# An example for "seamtile build --config config/build.yaml", which runs on the bundled sample.
# Keys are the long flags without their dashes, and a flag overrides its key. Paths start from this file's
# folder. docs/configuration.md lists every key.

output: ../build/iceland-layers.mbtiles # or a name that ends in .pmtiles
name: Iceland
description: Land, coast and rivers, seamed from sheets of two degrees
attribution: "GSHHG: Wessel and Smith"

minimum-zoom: 0
maximum-zoom: 11       # leave it out, and it is chosen from the data's detail
max-tile-bytes: 500000 # gzipped; 0 lifts the size limit

# What a layer may set for itself can also stand here, for all layers.
threshold: 8 # square units of a 4096 tile; more gives coarser lines

layers: # in drawing order
  land:
    inputs: ../tools/sample/land # a file, a directory of sheets, or a list of them
    exclude-all: true            # no attributes

  coast:
    inputs: ../tools/sample/coast
    maximum-zoom: 10
    method: weighted # area, weighted, height or douglas-peucker
    threshold: 16

  rivers:
    inputs: ../tools/sample/rivers
    minimum-zoom: 4
    seam-tolerance: 5 # metres; also joins ends that miss each other by less

  # A layer of roads from sheets in a national grid might read:
  #
  # roads:
  #   inputs: [sheets/north, sheets/south]
  #   projection: EPSG:27700       # only if the files do not say
  #   encoding: CP1252             # likewise
  #   include: [CLASS, ROADNAME]   # keep these attributes alone; "exclude" drops some
  #   rename: {CLASS: class, ROADNAME: name}
  #   use-attribute-for-id: ROADID
  #   seam-on: [class, name]       # match pieces on these, whatever their ids
  #   sheet-grid: 10000            # polygon edges on this grid are sheet edges
  #   minimum-zoom-by:             # by the attribute's name in the files
  #     CLASS: {motorway: 4, primary: 8, path: 13}
  #   filter: ["!=", CLASS, closed] # docs/configuration.md has all the rules

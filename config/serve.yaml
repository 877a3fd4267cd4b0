# Settings for `seamtile serve --config serve.yaml`. Every key is optional, and flags override them.
# The values shown are the defaults, unless a line is commented out.

# Files and directories, relative to this file. Any that are named on the command line replace these.
tilesets:
  - /srv/tiles

# Serve the tilesets in sub-directories too, as /SUB/NAME.
recursive: false

# A directory of your own styles, glyphs, sprites and pages.
# static: /srv/site

# Serve each PMTiles file itself too, by ranges, as /NAME.pmtiles.
pmtiles: false

# Answer 404, not 204, for a missing raster tile, so that clients draw its parent.
raster-404: false

# A path before every route.
# route-prefix: /tiles

# 0.0.0.0 is every IPv4 address; "::" is every IPv4 and IPv6 address.
host: 127.0.0.1
port: 8080

# The default is one for each core.
# threads: 4

# Where clients reach the server, for the URLs in TileJSON, styles and the catalog.
# public-url: https://maps.example.org/tiles

# Believe X-Forwarded-Proto, -Host, -Prefix and -For. Only for a server behind a proxy that sets all four.
trust-proxy: false

# The sites whose pages may read tiles, such as [https://example.org, http://localhost:3000].
cors-origins: "*"

# Seconds for which a tile may be cached without asking again.
max-age: 60

# Memory for the tiles that were read last, shared by all threads. 0 turns it off.
cache-megabytes: 20

# At the limit, the connection that has waited longest makes room.
max-connections: 10000

# Seconds in which a request must arrive whole.
request-timeout: 10

# Seconds for which a connection may stay unused, its client take none of a reply, or a request wait for a locked file.
idle-timeout: 75

# In the Combined Log Format; "-" is standard output. SIGHUP reopens it.
# access-log: /var/log/seamtile/access.log

#include "read/crs.h"

#include "read/text.h"

bool st_crs_is_wgs84(const char *name) {
    return !*name ||
           st_text_is_among(st_text_of(name),
                            "epsg:4326 epsg:4979 wgs84 crs84 ogc:crs84 urn:ogc:def:crs:ogc:1.3:crs84 "
                            "urn:ogc:def:crs:ogc::crs84 urn:ogc:def:crs:epsg::4326 "
                            "urn:ogc:def:crs:epsg::4979 http://www.opengis.net/def/crs/ogc/1.3/crs84");
}

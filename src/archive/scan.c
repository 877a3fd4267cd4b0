#include "archive/scan.h"

#include <inttypes.h>
#include <math.h>

/* Each zoom is taken to be as much work as all those below it. */
double st_scan_fraction(st_address address, st_extent extent, unsigned maxzoom) {
    double longitude = ldexp(address.x * 360.0, -(int)address.z) - 180;
    double across = fmin(fmax((longitude - extent.west) / (extent.east - extent.west + 1e-9), 0), 1);
    return fmin(ldexp(1 + across, (int)address.z - (int)maxzoom - 1), 1);
}

bool st_warn_of_faults(const st_archive *archive, st_bytes *warnings) {
    ST_TRY(!st_archive_replaced_text(archive) ||
           st_bytes_format(warnings,
                           "%s: its metadata is not all UTF-8; each bad byte was replaced by U+FFFD\n",
                           st_archive_path(archive)));
    return !st_archive_skipped_rows(archive) ||
           st_bytes_format(warnings,
                           "%s: rows left out for lying outside the world, repeating an address or having no "
                           "data: %" PRIu64 "\n",
                           st_archive_path(archive), st_archive_skipped_rows(archive));
}

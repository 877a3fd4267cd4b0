/* Lets SQLite write a new database into an st_outfile, which may have no name that SQLite could open. */
#ifndef ST_ARCHIVE_OUTFILE_VFS_H
#define ST_ARCHIVE_OUTFILE_VFS_H

#include "base/outfile.h"

#include <sqlite3.h>

/* Must not move while it is open. */
typedef struct {
    sqlite3_vfs vfs;
    char name[48];
    st_outfile *file;
    sqlite3 *handle;
    st_error error; /* why a read or write failed */
} st_outfile_vfs;

/* Opens `vfs->handle`, and returns SQLite's code. The database must do without a journal. The caller closes
 * it, even after a failure. */
int st_outfile_vfs_open(st_outfile_vfs *vfs, st_outfile *file);

/* Does nothing to one that is zeroed. */
void st_outfile_vfs_close(st_outfile_vfs *vfs);

#endif

seamtile_tests(st_base)

# The test stands in for the kernel, to play other file systems and a full disk.
target_link_options(test_outfile_outfile PRIVATE LINKER:--wrap=openat,--wrap=pwrite,--wrap=fsync,--wrap=fdatasync,--wrap=renameat2)

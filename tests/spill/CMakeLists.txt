seamtile_tests(st_base)

# The tests stand in for the kernel, to play a full or failing disk and a file system without O_TMPFILE.
set(kernel LINKER:--wrap=openat,--wrap=pwrite,--wrap=pread)
target_link_options(test_spill_tempfile PRIVATE ${kernel})
target_link_options(test_spill_sorter PRIVATE ${kernel} ${STARVE})

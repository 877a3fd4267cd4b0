# Apart from st_base, so that only programs that read settings need libyaml.
pkg_check_modules(YAML REQUIRED IMPORTED_TARGET GLOBAL yaml-0.1)
seamtile_module(settings st_base PkgConfig::YAML)

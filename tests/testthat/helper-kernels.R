# Calls `check(name)` on each code path of the kernels that this machine can run.
for_each_code_path <- function(check) {
  paths <- core_code_paths()
  usual <- core_use_code_path(paths[1])
  on.exit(core_use_code_path(usual))
  for (name in paths) {
    core_use_code_path(name)
    check(name)
  }
}

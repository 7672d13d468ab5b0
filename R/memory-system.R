# How many more bytes this process can have. `root` is that of the system's files.

free_memory <- function(root = "") {
  machine <- proc_bytes(root, "meminfo", "MemAvailable") + proc_bytes(root, "meminfo", "SwapFree")
  if (is.na(machine)) machine <- memory_without_proc()
  capped <- c(
    process_limit(root, "address space") - proc_bytes(root, "self/status", "VmSize"),
    process_limit(root, "data size") - proc_bytes(root, "self/status", "VmData")
  )
  max(0, min(machine, capped, group_memory(root), na.rm = TRUE))
}

# An interrupt or a time limit in the middle of readLines() could leave the file open.
system_lines <- function(path) {
  if (file.access(path, 4) == 0) suspendInterrupts(readLines(path, warn = FALSE))
}

# The first number after `label` at the start of a line, or NA.
system_number <- function(path, label = "") {
  lines <- system_lines(path)
  line <- grep(paste0("^", label, "\\s*[0-9]"), lines, value = TRUE)[1]
  as.double(sub(paste0("^", label, "\\s*([0-9]+).*"), "\\1", line))
}

proc_bytes <- function(root, file, field) {
  1024 * system_number(file.path(root, "proc", file), paste0(field, ":"))
}

process_limit <- function(root, name) {
  system_number(file.path(root, "proc/self/limits"), paste("Max", name))
}

# Containers and job schedulers set their limits on a control group, or on one above it.
group_memory <- function(root) {
  version_1 <- group_files(root, "^[0-9]+:([^:]*,)?memory(,[^:]*)?:", "/memory")
  c(vapply(version_1, free_in_group_v1, 0), vapply(group_files(root, "^0::"), free_in_group_v2, 0))
}

# The start of the paths of the memory files, for this process's group and for each one above it.
# `prefix` matches what comes before the group's name in /proc/self/cgroup.
group_files <- function(root, prefix, folder = "") {
  listing <- file.path(root, "proc/self/cgroup")
  lines <- system_lines(listing)
  group <- sub(prefix, "", grep(prefix, lines, value = TRUE)[1])
  if (is.na(group)) return(character())
  groups <- Reduce(file.path, strsplit(group, "/", fixed = TRUE)[[1]], accumulate = TRUE)
  paste0(root, "/sys/fs/cgroup", folder, groups, "/memory.")
}

# A container cannot see the groups above its own, but their least limit is in its statistics.
free_in_group_v1 <- function(stem) {
  limits <- c(
    system_number(paste0(stem, "limit_in_bytes")),
    system_number(paste0(stem, "stat"), "hierarchical_memory_limit")
  )
  free_in_group(stem, limits, "usage_in_bytes", c("total_active_file", "total_inactive_file"))
}

# Past `memory.high` a process is not killed, but it is slowed almost to a halt.
free_in_group_v2 <- function(stem) {
  limits <- vapply(paste0(stem, c("max", "high")), system_number, 0)
  free_in_group(stem, limits, "current", c("active_file", "inactive_file", "slab_reclaimable"))
}

# The kernel counts its `caches` as used, but gives them up on demand.
free_in_group <- function(stem, limits, usage, caches) {
  cached <- sum(vapply(caches, system_number, 0, path = paste0(stem, "stat")), na.rm = TRUE)
  min(limits, Inf, na.rm = TRUE) - system_number(paste0(stem, usage)) + cached
}

# Where ps cannot tell either, nothing is refused beforehand. A failed allocation is still an error.
memory_without_proc <- function(system = Sys.info()[["sysname"]]) {
  switch(system,
    Windows = free_on_windows(ps::ps_system_memory(), ps::ps_system_swap()),
    Darwin = free_on_macos(ps::ps_system_memory()),
    Inf
  )
}

# What ps calls free swap is all that Windows can still commit, in memory or in its page file.
free_on_windows <- function(memory, swap) max(memory$avail, swap$free)

# macOS compresses or swaps out all but its wired pages, and grows its swap as needed.
free_on_macos <- function(memory) memory$total - memory$wired

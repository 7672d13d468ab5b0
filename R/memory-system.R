# How many more bytes this process can have. `root` is that of the system's files.

free_memory <- function(root = "") {
  machine <- proc_bytes(root, "meminfo", "MemAvailable") + proc_bytes(root, "meminfo", "SwapFree")
  if (is.na(machine)) machine <- installed_memory()
  capped <- c(
    process_limit(root, "address space") - proc_bytes(root, "self/status", "VmSize"),
    process_limit(root, "data size") - proc_bytes(root, "self/status", "VmData")
  )
  max(0, min(machine, capped, group_memory(root), na.rm = TRUE))
}

# The first number after `label` at the start of a line, or NA.
system_number <- function(path, label = "") {
  lines <- if (file.access(path, 4) == 0) readLines(path, warn = FALSE)
  line <- grep(paste0("^", label, "\\s*[0-9]"), lines, value = TRUE)[1]
  as.double(sub(paste0("^", label, "\\s*([0-9]+).*"), "\\1", line))
}

proc_bytes <- function(root, file, field) {
  1024 * system_number(file.path(root, "proc", file), paste0(field, ":"))
}

process_limit <- function(root, name) {
  system_number(file.path(root, "proc/self/limits"), paste("Max", name))
}

# Containers and job schedulers set their limits on a control group, or on one above it. Its cache
# of files is given up on demand.
group_memory <- function(root) {
  listing <- file.path(root, "proc/self/cgroup")
  lines <- if (file.access(listing, 4) == 0) readLines(listing, warn = FALSE)
  versions <- list(
    c(line = "^0::", folder = "", limit = "max", used = "current", cache = ""),
    c(
      line = "^[0-9]+:([^:]*,)?memory(,[^:]*)?:", folder = "/memory", limit = "limit_in_bytes",
      used = "usage_in_bytes", cache = "total_"
    )
  )
  unlist(lapply(versions, function(version) {
    group <- sub(version[["line"]], "", grep(version[["line"]], lines, value = TRUE)[1])
    if (is.na(group)) return(NULL)
    steps <- Reduce(file.path, strsplit(group, "/", fixed = TRUE)[[1]], accumulate = TRUE)
    vapply(paste0(root, "/sys/fs/cgroup", version[["folder"]], steps, "/memory."), function(stem) {
      cache <- paste0(version[["cache"]], c("active_file", "inactive_file"))
      cache <- sum(vapply(cache, system_number, 0, path = paste0(stem, "stat")), na.rm = TRUE)
      system_number(paste0(stem, version[["limit"]])) + cache -
        system_number(paste0(stem, version[["used"]]))
    }, 0)
  }))
}

# Where the system does not say what is free. Windows is taken to have 16 GiB.
installed_memory <- function() {
  if (Sys.info()[["sysname"]] != "Darwin") return(16 * 2^30)
  as.double(system2("/usr/sbin/sysctl", "-n hw.memsize", stdout = TRUE))
}

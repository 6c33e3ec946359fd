//! How much memory this process may use.

/// The least of the machine's memory and the limits of the control groups that we are in.
#[cfg(target_os = "linux")]
pub(crate) fn memory_limit() -> Option<u64> {
    let machine = rustix::system::sysinfo();
    let machine_bytes = machine.totalram as u64 * u64::from(machine.mem_unit);
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = groups.lines().filter_map(control_group_limit);
    limits
        .chain([machine_bytes])
        .min()
        .filter(|&bytes| bytes > 0)
}

/// The lowest limit of the group that a line of `/proc/self/cgroup` names, and of those above it.
#[cfg(target_os = "linux")]
fn control_group_limit(line: &str) -> Option<u64> {
    let (_number, rest) = line.split_once(':')?;
    let (controller, group) = rest.split_once(':')?;
    let (folder, file) = match controller {
        "" => (format!("/sys/fs/cgroup{group}"), "memory.max"),
        "memory" => (
            format!("/sys/fs/cgroup/memory{group}"),
            "memory.limit_in_bytes",
        ),
        _ => return None,
    };
    let read_limit = |folder: &std::path::Path| {
        let text = std::fs::read_to_string(folder.join(file)).ok()?;
        text.trim().parse().ok()
    };
    std::path::Path::new(&folder)
        .ancestors()
        .filter_map(read_limit)
        .min()
}

/// The machine's memory.
#[cfg(not(target_os = "linux"))]
pub(crate) fn memory_limit() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    Some(system.total_memory()).filter(|&bytes| bytes > 0)
}

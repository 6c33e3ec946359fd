//! What the machine has.

use std::fs::read_to_string;
use std::path::Path;

/// The least of the machine's memory and the limits of the control groups that we are in.
pub(super) fn memory() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let mut least = Some(system.total_memory()).filter(|&bytes| bytes > 0)?;
    for line in read_to_string("/proc/self/cgroup").unwrap_or_default().lines() {
        let (group, file) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => (format!("/sys/fs/cgroup{group}"), "memory.max"),
            [_, "memory", group] => {
                (format!("/sys/fs/cgroup/memory{group}"), "memory.limit_in_bytes")
            }
            _ => continue,
        };
        let limits = Path::new(&group)
            .ancestors()
            .filter_map(|group| read_to_string(group.join(file)).ok()?.trim().parse().ok());
        least = limits.fold(least, u64::min);
    }
    Some(least)
}

//! Files past a limit are refused, under a cap on memory and on processor time.

use super::{Folder, HALL};

/// 1 GiB of address space and 20 s. A reader with no limits needs far more of one or the other.
const CAPS: &str = "ulimit -v 1048576 -t 20";

#[track_caller]
fn refused(contents: impl AsRef<[u8]>, words: &str) {
    let folder = Folder::new();
    folder.write("big", contents);
    folder.run(&format!("{CAPS}; stgcs plan big")).refuses(words);
}

fn list(item: &str, count: usize) -> String {
    format!("[{}{item}]", format!("{item},").repeat(count - 1))
}

#[test]
fn size() {
    let folder = Folder::new();
    folder.run(&format!("{CAPS}; truncate -s 8G big; stgcs plan big")).refuses("limit of 64 MiB");
    folder.run(&format!("{CAPS}; stgcs check hall.yaml /dev/zero")).refuses("limit of 64 MiB");
}

#[test]
fn nesting() {
    for opening in
        ["[", "{\"a\":", "{a: ", "- ", "[\"]\",", "[ # ]\n", "[!t \"]\",", "[? \"]\",", "[\"\n]\","]
    {
        refused(opening.repeat(300_000), "nested deeper than the limit of 32");
    }
}

#[test]
fn aliases() {
    let level = |level| format!("x-{level}: &a{level} {}\n", list(&format!("*a{}", level - 1), 9));
    refused(format!("x-0: &a0 [1]\n{}{HALL}", (1..25).map(level).collect::<String>()), "aliases");
    refused(format!("x-0: &a {}\nx-1: {}", list("1", 50_000), list("*a", 50_000)), "aliases");
    refused(format!("x-0: &a {}\nx-1: {}", "a ".repeat(1 << 19), list("*a", 50_000)), "aliases");
    refused(format!("x-0: &a 0.{}\nx-1: {}", "1".repeat(1 << 20), list("*a", 500_000)), "limit");
    refused("robots: &a [*a]", "nested deeper");
}

#[test]
fn values() {
    refused(format!("{{\"robots\": {}}}", list("0", 30_000_000)), "limit of 8000000 values");
    refused(format!("robots: {}", list("0", 30_000_000)), "limit of 2000000 values");
    refused("- 0\n".repeat(15_000_000), "limit of 2000000 values");
    refused(list("{a}", 990_000), "limit of 2000000 values");
}

#[test]
fn robots_regions_and_waypoints() {
    let region = "[[0,0],[1,0],[0,1]]";
    let scenario = |regions: &str, rest: &str| format!("{{\"regions\": {regions}, \"robots\": {rest}}}");
    let too_many = |field: &str, limit: usize| {
        format!("{field}: {} items are more than the limit of {limit}", limit + 1)
    };
    refused(scenario(&list(region, 100_001), "[]"), &too_many("regions", 100_000));
    refused(scenario(&list(&list("[0,0]", 10_001), 1), "[]"), &too_many("regions[0]", 10_000));
    refused(scenario(&list(region, 1), &list("{}", 100_001)), &too_many("robots", 100_000));
    let obstacle =
        format!(r#"[], "obstacles": [{{"name": "o", "radius": 1, "track": {}}}]"#, list("[0,0,0]", 250_001));
    refused(scenario(&list(region, 1), &obstacle), &too_many("obstacles[0].track", 250_000));
}

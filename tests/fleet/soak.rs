//! A short run of the soak benchmark.

use crate::warehouse::Warehouse;

#[test]
fn twenty_robots_work_among_walkers_for_three_minutes() {
    let mut warehouse = Warehouse::new(20, 10, 0);
    warehouse.run(180.0);
    let Warehouse { site, record, .. } = &warehouse;
    assert!(site.least_gap >= 0.0, "two robots overlapped by {} m", -site.least_gap);
    assert_eq!(record.unannounced_contacts, 0, "{record:?}");
    assert!(record.goals_reached > 80 && record.hold_ups > 10 && record.longest_errand < 120.0, "{record:?}");
}

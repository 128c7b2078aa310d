use stgcs_planner::{Floor, Region, Scenario, load_scenario};

use super::Desk;

fn problem(desk: &Desk, name: &str) -> Scenario {
    load_scenario(desk.path(&format!("problems/{name}.yaml"))).unwrap()
}

fn regions(scenario: &Scenario) -> &[Region] {
    let Floor::Regions(space) = &scenario.floor else { panic!("a generated floor has regions") };
    space.regions()
}

#[test]
fn a_seed_gives_one_problem_whose_smaller_teams_are_its_first_robots() {
    let desk = Desk::new();
    desk.run("bench generate problems --map atrium --robots 3,10 --seeds 2", 0);
    desk.run("bench generate again --map atrium --robots 10 --seeds 2", 0);
    assert_eq!(desk.read("problems/atrium/n10-s01.yaml"), desk.read("again/atrium/n10-s01.yaml"));
    let [three, ten, other] =
        ["n03-s00", "n10-s00", "n10-s01"].map(|it| problem(&desk, &format!("atrium/{it}")));
    assert_eq!((&three.robots[..], &three.obstacles), (&ten.robots[..3], &ten.obstacles));
    assert_eq!(ten.obstacles.len(), 4);
    assert_ne!(ten.robots, other.robots);
}

#[test]
fn large_floors_keep_their_density_and_their_ends_free() {
    let desk = Desk::new();
    desk.run("bench generate problems --map plain,warehouse,rooms --robots 1-12,100,1000 --seeds 1", 0);
    for map in ["plain", "warehouse", "rooms"] {
        for team in [10, 100, 1000] {
            let scenario = problem(&desk, &format!("{map}/n{team}-s00"));
            let corners = || regions(&scenario).iter().flat_map(Region::vertices).map(|corner| corner.x);
            let side = corners().fold(f64::MAX, f64::min) + corners().fold(0.0, f64::max);
            assert!((side * side / f64::from(team) - 25.0).abs() < 0.01, "{map}, {team}: {side}");
            let mut ends = scenario.robots.iter().flat_map(|robot| [robot.start, robot.goal]);
            assert!(ends.all(|end| regions(&scenario).iter().any(|region| region.contains(end))));
        }
    }
}

#[test]
fn a_team_too_large_for_a_small_map_is_refused() {
    let desk = Desk::new();
    assert!(desk.run("bench generate problems --map yard --robots 2,500", 2).1.contains("no room for 500"));
    assert!(!desk.path("problems").exists());
}

#[test]
fn the_problems_of_every_map_can_be_solved() {
    let desk = Desk::new();
    desk.run(
        "bench generate problems --map yard,atrium,alleys,plain,warehouse,rooms --robots 6 --seeds 3",
        0,
    );
    let (table, _) = desk.run("bench problems --threads 1", 0);
    assert!(table.contains("18/18"), "{table}");
}

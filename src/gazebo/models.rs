//! The robots and obstacles of a world: upright cylinders of their true radius, or prisms of their outline.

use std::f64::consts::{PI, TAU};

use stgcs_core::geometry::{BaseKind, Bounds, Footprint, Point, Shape};
use stgcs_fleet::control::Pose;
use stgcs_fleet::simulation::Lidar;

use super::config::{command_topic, odometry_topic, scan_topic};
use super::sdf::{Colour, Lines, element, numbers, pose, solid, system, value, visual};
use super::{FRAME, ODOMETRY_RATE, base_frame};
use crate::picture;

// The parts of a model, as shares of its radius. Wheels and feet stay inside the body's outline.
const GROUND_CLEARANCE: f64 = 0.1;
const WHEEL_RADIUS: f64 = 0.25;
const WHEEL_OFFSET: f64 = 0.7;
/// Above the wheels, and inside the hull, which is not seen from within. So robots of about one size see each other.
const LIDAR_HEIGHT: f64 = 0.8;

const BODY_MASS: f64 = 5.0;
const WHEEL_MASS: f64 = 0.5;
const DARK: Colour = [0.1, 0.1, 0.1];

/// The robot with this `index` in its team.
pub(super) fn robot(
    name: &str,
    start: Pose,
    shape: Shape,
    kind: BaseKind,
    index: usize,
    lidar: bool,
) -> Lines {
    // The same colour as in pictures of the plan.
    let channels = u32::from_str_radix(picture::color(index).trim_start_matches('#'), 16).unwrap_or_default();
    let colour = [16, 8, 0].map(|shift| f64::from((channels >> shift) & 0xff) / 255.0);
    let (radius, footprint) = (shape.inscribed().radius, shape.footprint);
    SdfModel { name, radius, footprint, height: radius, colour, kind, lidar }.at(start)
}

/// An obstacle or a person, at least `height` tall.
pub(super) fn obstacle(name: &str, position: Point, radius: f64, height: f64) -> Lines {
    let (height, colour) = (height.max(4.0 * radius), [1.0, 0.85, 0.1]);
    let model =
        SdfModel { name, radius, footprint: None, height, colour, kind: BaseKind::Holonomic, lidar: false };
    model.at(Pose { position, heading: 0.0 })
}

struct SdfModel<'a> {
    name: &'a str,
    /// That of the largest disc within its outline, if it has one.
    radius: f64,
    footprint: Option<&'a Footprint>,
    height: f64,
    colour: Colour,
    kind: BaseKind,
    lidar: bool,
}

impl SdfModel<'_> {
    fn at(&self, start: Pose) -> Lines {
        let mut parts = vec![pose(start.position, 0.0, start.heading), self.body()];
        if self.kind == BaseKind::Differential {
            parts.extend([self.wheel("left", 1.0), self.wheel("right", -1.0), self.diff_drive()]);
        } else {
            parts.push(self.velocity_control());
        }
        parts.push(self.odometry());
        element(&format!(r#"model name="{}""#, self.name), parts)
    }

    fn body(&self) -> Lines {
        let &Self { name, radius, height, .. } = self;
        let underside = GROUND_CLEARANCE * radius;
        let (place, hull) = self.hull(underside);
        let nose = element("box", [numbers("size", &[0.8 * radius, 0.2 * radius, 0.05 * radius])]);
        let contacts = [value("collision", "hull"), value("topic", format!("/model/{name}/contacts"))];
        let parts = [
            inertial(BODY_MASS, radius, WHEEL_RADIUS * radius),
            solid("hull", &place, &hull, self.colour, 0.0),
            visual("nose", &pose(Point::new(0.5 * radius, 0.0), underside + height, 0.0), &nose, DARK),
            self.feet(),
            element(r#"sensor name="bumper" type="contact""#, [element("contact", contacts)]),
        ];
        element(r#"link name="base""#, parts.into_iter().chain(self.lidar.then(|| self.gpu_lidar())))
    }

    /// The hull's pose and its geometry.
    fn hull(&self, underside: f64) -> (Lines, Lines) {
        let middle = |centre: Point| pose(centre, underside + self.height / 2.0, 0.0);
        let Some(corners) = self.footprint.map(Footprint::corners) else {
            let sizes = [numbers("radius", &[self.radius]), numbers("length", &[self.height])];
            return (middle(Point::zeros()), element("cylinder", sizes));
        };
        let Bounds { min, max } = Bounds::around(corners.iter().copied());
        if corners.len() == 4
            && corners.iter().all(|it| (0..2).all(|axis| [min[axis], max[axis]].contains(&it[axis])))
        {
            return (
                middle((min + max) / 2.0),
                element("box", [numbers("size", &[max.x - min.x, max.y - min.y, self.height])]),
            );
        }
        let points = corners.iter().chain(corners.first()).map(|it| numbers("point", it.as_slice()));
        (
            pose(Point::zeros(), underside, 0.0),
            element("polyline", points.chain([numbers("height", &[self.height])])),
        )
    }

    /// The scanner that `sim_node` also has.
    fn gpu_lidar(&self) -> Lines {
        let Lidar { beams, rate, range_min, range_max, noise, .. } = Lidar::default();
        let last = PI - TAU / beams as f64;
        let sweep = [value("samples", beams), numbers("min_angle", &[-PI]), numbers("max_angle", &[last])];
        let lidar = [
            element("scan", [element("horizontal", sweep)]),
            element("range", [value("min", range_min), value("max", range_max)]),
            element("noise", [value("type", "gaussian"), value("stddev", noise)]),
        ];
        let sensor = [
            pose(Point::zeros(), LIDAR_HEIGHT * self.radius, 0.0),
            value("topic", scan_topic(self.name)),
            // Harmonic warns that this is not SDF, and has no other way to name the frame.
            value("gz_frame_id", base_frame(self.name)),
            value("update_rate", rate),
            element("lidar", lidar),
        ];
        element(r#"sensor name="lidar" type="gpu_lidar""#, sensor)
    }

    /// Frictionless balls. Beside wheels they are a hair off the ground, so that the wheels bear the weight.
    fn feet(&self) -> Lines {
        let (count, lift) = if self.kind == BaseKind::Differential { (2, 1.02) } else { (3, 1.0) };
        let size = GROUND_CLEARANCE * self.radius;
        let foot = |index: i32| {
            let (sine, cosine) = (TAU * f64::from(index) / f64::from(count)).sin_cos();
            let place = pose(Point::new(cosine, sine) * WHEEL_OFFSET * self.radius, lift * size, 0.0);
            solid(&format!("foot_{index}"), &place, &sphere(size), DARK, 0.0)
        };
        (0..count).flat_map(foot).collect()
    }

    /// A ball, which touches the ground at one point and so does not scrub in a turn.
    fn wheel(&self, side: &str, leftwards: f64) -> Lines {
        let size = WHEEL_RADIUS * self.radius;
        let link = [
            pose(Point::new(0.0, leftwards * WHEEL_OFFSET * self.radius), size, 0.0),
            inertial(WHEEL_MASS, size, 0.0),
            solid("tyre", &pose(Point::zeros(), 0.0, 0.0), &sphere(size), DARK, 1.0),
        ];
        // The motor is as strong as the tyre's grip.
        let limit =
            [value("lower", "-1e16"), value("upper", "1e16"), numbers("effort", &[10.0 * BODY_MASS * size])];
        let axis = element("axis", [value("xyz", "0 1 0"), element("limit", limit)]);
        let joint = [value("parent", "base"), value("child", side), axis];
        [
            element(&format!(r#"link name="{side}""#), link),
            element(&format!(r#"joint name="{side}_axle" type="revolute""#), joint),
        ]
        .concat()
    }

    fn velocity_control(&self) -> Lines {
        system("velocity-control", "VelocityControl", [value("topic", command_topic(self.name))])
    }

    fn diff_drive(&self) -> Lines {
        let settings = [
            value("left_joint", "left_axle"),
            value("right_joint", "right_axle"),
            numbers("wheel_separation", &[2.0 * WHEEL_OFFSET * self.radius]),
            numbers("wheel_radius", &[WHEEL_RADIUS * self.radius]),
            value("topic", command_topic(self.name)),
            // By default this would mix with the true pose, on one topic.
            value("odom_topic", format!("/model/{}/wheel_odometry", self.name)),
        ];
        system("diff-drive", "DiffDrive", settings)
    }

    fn odometry(&self) -> Lines {
        let settings = [
            value("odom_frame", FRAME),
            value("robot_base_frame", base_frame(self.name)),
            value("odom_topic", odometry_topic(self.name)),
            value("odom_publish_frequency", ODOMETRY_RATE),
        ];
        system("odometry-publisher", "OdometryPublisher", settings)
    }
}

fn sphere(radius: f64) -> Lines {
    element("sphere", [numbers("radius", &[radius])])
}

/// The inertia of a solid ball whose centre is at `height`.
fn inertial(mass: f64, radius: f64, height: f64) -> Lines {
    let inertia =
        element("inertia", ["ixx", "iyy", "izz"].map(|tag| numbers(tag, &[0.4 * mass * radius * radius])));
    element("inertial", [pose(Point::zeros(), height, 0.0), value("mass", mass), inertia])
}

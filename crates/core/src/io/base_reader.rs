//! Reads the `base` tables of a scenario file: the team's, and a robot's own, which replaces single keys.

use super::Field;
use super::error::quoted;
use crate::geometry::{Base, BaseKind, VelocityBounds};
use crate::problem::InputError;

/// The keys of `base` in a ROS parameter file, so that the table can be pasted from one.
const KEYS: &[&str] = &[
    "kind",
    "max_acceleration",
    "max_deceleration",
    "max_turn_rate",
    "max_turn_acceleration",
    "reverse",
    "max_reverse_speed",
    "reserve",
    "max_speed",
    "stamped_cmd_vel",
];

/// What the `base` tables say about a robot. Any value may be missing.
#[derive(Clone, Copy)]
pub(super) struct BaseKeys<'a> {
    /// The last table that was read, which is blamed for a missing key.
    field: Field<'a>,
    kind: Option<BaseKind>,
    max_acceleration: Option<f64>,
    /// With where it is written. Its range is known only once the robot's `max_acceleration` is.
    max_deceleration: Option<(f64, Field<'a>)>,
    max_turn_rate: Option<f64>,
    max_turn_acceleration: Option<f64>,
    reverse: Option<bool>,
    max_reverse_speed: Option<f64>,
    reserve: Option<f64>,
    max_speed: Option<f64>,
}

impl<'a> BaseKeys<'a> {
    pub fn read(field: Field<'a>) -> Result<Self, InputError> {
        let table = field.only(KEYS)?;
        let limit = |key, place| table.optional(key, |value| read_limit(value, place));
        // It says how commands are sent, which is nothing to a plan.
        table.optional("stamped_cmd_vel", Field::flag)?;
        Ok(Self {
            field,
            kind: table.optional("kind", read_kind)?,
            max_acceleration: limit("max_acceleration", |base| &mut base.max_acceleration)?,
            max_deceleration: table.optional("max_deceleration", |it| Ok((it.number()?, it)))?,
            max_turn_rate: limit("max_turn_rate", |base| &mut base.max_turn_rate)?,
            max_turn_acceleration: limit("max_turn_acceleration", |base| &mut base.max_turn_acceleration)?,
            reverse: table.optional("reverse", Field::flag)?,
            max_reverse_speed: limit("max_reverse_speed", |base| base.max_reverse_speed.insert(1.0))?,
            reserve: limit("reserve", |base| &mut base.reserve)?,
            max_speed: table.optional("max_speed", read_speed)?,
        })
    }

    /// These keys, and the `team`'s for those that are missing.
    pub fn over(self, team: Option<Self>) -> Self {
        let Some(team) = team else { return self };
        Self {
            field: self.field,
            kind: self.kind.or(team.kind),
            max_acceleration: self.max_acceleration.or(team.max_acceleration),
            max_deceleration: self.max_deceleration.or(team.max_deceleration),
            max_turn_rate: self.max_turn_rate.or(team.max_turn_rate),
            max_turn_acceleration: self.max_turn_acceleration.or(team.max_turn_acceleration),
            reverse: self.reverse.or(team.reverse),
            max_reverse_speed: self.max_reverse_speed.or(team.max_reverse_speed),
            reserve: self.reserve.or(team.reserve),
            max_speed: self.max_speed.or(team.max_speed),
        }
    }

    /// The base of the robot with this name. Its kind and limits have no defaults: a guess could be too high.
    pub fn base(self, robot: &str) -> Result<Base, InputError> {
        let missing = |key: &str, what: &str| {
            let table = self.field.refuse("").field;
            let robot = quoted(robot);
            InputError::new(format!("{table}.{key}"), format!("it is missing, and {robot} needs it: {what}"))
        };
        let mut base = Base::new(
            self.kind.ok_or_else(|| missing("kind", "differential or holonomic"))?,
            self.max_acceleration.ok_or_else(|| missing("max_acceleration", "a limit in m/s²"))?,
            self.max_turn_rate.ok_or_else(|| missing("max_turn_rate", "a limit in rad/s"))?,
            self.max_turn_acceleration
                .ok_or_else(|| missing("max_turn_acceleration", "a limit in rad/s²"))?,
        );
        base.reverse = self.reverse.unwrap_or(base.reverse);
        base.max_reverse_speed = self.max_reverse_speed;
        base.reserve = self.reserve.unwrap_or(base.reserve);
        base.max_deceleration = self.max_deceleration.map(|(value, _)| value);
        match self.max_deceleration.zip(base.fault()) {
            Some(((_, field), (_, cause))) => Err(field.refuse(format!("for {}, {cause}", quoted(robot)))),
            None => Ok(base),
        }
    }

    /// The part of `velocity` that the base can reach.
    pub fn cap(self, velocity: VelocityBounds) -> Result<VelocityBounds, InputError> {
        match self.max_speed.filter(|&speed| speed < velocity.top_speed()) {
            Some(speed) => velocity.with_max_speed(speed).map_err(|error| self.field.refuse(error)),
            None => Ok(velocity),
        }
    }
}

fn read_kind(field: Field) -> Result<BaseKind, InputError> {
    field.text()?.trim().to_lowercase().parse().map_err(|error| field.refuse(error))
}

/// A number that is in range for its `place` in a base.
fn read_limit(field: Field, place: fn(&mut Base) -> &mut f64) -> Result<f64, InputError> {
    let (value, mut sound) = (field.number()?, Base::new(BaseKind::Holonomic, 1.0, 1.0, 1.0));
    *place(&mut sound) = value;
    sound.fault().map_or(Ok(value), |(_, cause)| Err(field.refuse(cause)))
}

fn read_speed(field: Field) -> Result<f64, InputError> {
    let speed = field.number()?;
    VelocityBounds::speed(speed).map(|_| speed).map_err(|error| field.refuse(error))
}

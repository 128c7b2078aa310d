//! A scene as an SVG picture.

use std::fmt::Display;

use stgcs_core::geometry::Point;

use super::backdrop::Backdrop;
use super::blame::Mark;
use super::scene::{BodyShown, BoxShown, RobotShown, Scene, Tone};
use super::theme::{ARROW, THEME};
use crate::picture::svg::{MUTED, Pixel, Svg, line, round_step, rounded, wrapped};

/// The picture's width, its margin, and the most height that the floor takes, in pixels.
const WIDTH: f64 = 880.0;
const MARGIN: f64 = 16.0;
const TALLEST_FLOOR: f64 = 848.0;

/// Beyond this many robots, names and fading discs would hide the paths.
const CROWD: usize = 30;

/// An animation runs in real time, but in no more than this many seconds, and then rests.
const LONGEST_ANIMATION: f64 = 30.0;
const REST: f64 = 1.5;

/// Text on the floor has a white edge, so that it can be read on anything.
pub(super) const LABEL: &str =
    r#"text-anchor="middle" font-weight="bold" stroke="white" stroke-width="3" paint-order="stroke""#;

impl Scene {
    /// The picture. If it is `animated`, its discs move in viewers that can show that.
    pub fn to_svg(&self, animated: bool) -> String {
        let mut painter = Painter::with_floor(self, animated);
        painter.svg.markup(r#"<g id="obstacles" clip-path="url(#frame)">"#);
        self.boxes.iter().for_each(|it| painter.unreported_box(it));
        self.obstacles.iter().for_each(|obstacle| painter.path_of(obstacle, None));
        painter.svg.markup(r#"</g><g id="trajectories">"#);
        self.robots.iter().for_each(|robot| painter.path_of(&robot.body, Some(robot)));
        painter.svg.markup(r#"</g><g id="bodies"><g clip-path="url(#frame)">"#);
        self.obstacles.iter().for_each(|obstacle| painter.body(obstacle));
        painter.svg.markup("</g>");
        self.robots.iter().for_each(|robot| painter.body(&robot.body));
        painter.svg.markup(r#"</g><g id="faults">"#);
        self.marks.iter().for_each(|mark| painter.mark(mark));
        painter.svg.markup("</g>");

        let labels = self.marks.iter().map(|mark| painter.label_place(mark).1);
        let (bottom, key) = (labels.fold(painter.bottom(), f64::max), painter.key());
        painter.finish(bottom, &key)
    }

    /// Writes the lines above the floor, and returns the height that they take.
    fn write_caption(&self, svg: &mut Svg) -> f64 {
        let caption = &self.caption;
        svg.title(&caption.title);
        let color = match caption.tone {
            Tone::Good => "#15803d",
            Tone::Plain => MUTED,
            Tone::Bad => THEME.fault,
        };
        let status = format!(r#"font-size="14" font-weight="bold" text-anchor="end" fill="{color}""#);
        svg.text(Pixel(WIDTH - MARGIN, 28.0), &caption.status, status);
        let lines = [
            (wrapped(&caption.title, 68), r#"font-size="16" font-weight="bold""#.into()),
            (vec![caption.facts.join(" · ")], format!(r#"font-size="13" fill="{MUTED}""#)),
            (wrapped(&caption.message, 120), format!(r#"font-size="13" fill="{}""#, THEME.fault)),
        ];
        let mut baseline = 9.0;
        for (text, style) in lines.iter().flat_map(|(lines, style)| lines.iter().map(move |it| (it, style))) {
            baseline += 19.0;
            svg.text(Pixel(MARGIN, baseline), text, style);
        }
        baseline + 13.0
    }
}

pub(super) struct Painter<'a> {
    scene: &'a Scene,
    pub svg: Svg,
    /// Pixels to a metre.
    pub scale: f64,
    /// Where the scene's origin is.
    origin: Pixel,
    animated: bool,
}

impl<'a> Painter<'a> {
    /// Begins a picture with the scene's caption and its floor.
    pub fn with_floor(scene: &'a Scene, animated: bool) -> Self {
        let mut svg = Svg::default();
        let top = scene.write_caption(&mut svg);
        let [west, south, east, north] = scene.bounds;
        let scale = ((WIDTH - 2.0 * MARGIN) / (east - west)).min(TALLEST_FLOOR / (north - south));
        let left = (WIDTH - scale * (east - west)) / 2.0;
        let origin = Pixel(left - scale * west, top + scale * north);
        let mut painter = Self { scene, svg, scale, origin, animated };
        painter.floor();
        painter.site(&scene.zones, &scene.stations);
        painter
    }

    /// How far down the floor reaches.
    pub fn bottom(&self) -> f64 {
        self.pixel([0.0, self.scene.bounds[1]]).1
    }

    pub fn pixel(&self, point: impl Into<Point>) -> Pixel {
        let point = point.into();
        Pixel(self.origin.0 + self.scale * point.x, self.origin.1 - self.scale * point.y)
    }

    /// A body's true radius in pixels, or that of a dot where it would be too small to see.
    fn radius(&self, body: &BodyShown) -> f64 {
        (body.radius * self.scale).max(1.0)
    }

    /// The radius in pixels of a disc that is about as wide as the body.
    fn half_width(&self, body: &BodyShown) -> f64 {
        let widest =
            |corners: &Vec<[f64; 2]>| corners.iter().map(|it| it[1].abs()).fold(0.0, f64::max) * self.scale;
        body.footprint.as_ref().map_or(self.radius(body), widest)
    }

    fn holds_arrow(&self, body: &BodyShown) -> bool {
        self.half_width(body) >= ARROW.least
    }

    /// A body's outline if it has one and its heading is known, or else a disc of this `radius` in pixels.
    fn shape(
        &mut self,
        body: &BodyShown,
        (centre, heading): (Pixel, Option<f64>),
        radius: f64,
        style: impl Display,
    ) {
        match body.footprint.as_ref().zip(heading) {
            Some((corners, heading)) => self.svg.path(
                &polygon(corners, centre, heading, self.scale),
                format_args!(r#"class="outline" {style}"#),
            ),
            None => self.svg.circle(centre, radius, style),
        }
    }

    /// An arrow along `heading`, to fit the body's disc at `centre`.
    fn arrow(&mut self, body: &BodyShown, centre: Pixel, heading: f64, color: &str, opacity: f64) {
        let size = if self.holds_arrow(body) { self.half_width(body) } else { 2.0 * ARROW.least };
        self.svg.path(
            &polygon(&ARROW.corners, centre, heading, size),
            format_args!(r#"class="heading" stroke="none" fill="{color}" fill-opacity="{opacity:.2}""#),
        );
    }

    fn floor(&mut self) {
        let [west, south, east, north] = self.scene.bounds;
        let (Pixel(x, y), Pixel(right, bottom)) = (self.pixel([west, north]), self.pixel([east, south]));
        let frame =
            format!(r#"x="{x:.2}" y="{y:.2}" width="{:.2}" height="{:.2}" rx="4""#, right - x, bottom - y);
        self.svg.markup(format_args!(r#"<clipPath id="frame"><rect {frame}/></clipPath>"#));
        self.svg.markup(format_args!(
            r#"<g id="map" clip-path="url(#frame)"><rect {frame} fill="{}"/>"#,
            THEME.unknown
        ));
        let outline = |region: &Vec<[f64; 2]>| line(region.iter().map(|&corner| self.pixel(corner))) + "Z";
        let regions: String = self.scene.regions.iter().map(outline).collect();
        match &self.scene.map {
            Some(backdrop) => self.backdrop(backdrop),
            None => {
                let (white, width) = (THEME.free, 2.0 * self.scene.reach * self.scale);
                self.svg.path(
                    &regions,
                    format_args!(r#"fill="{white}" stroke="{white}" stroke-width="{width:.2}""#),
                );
            }
        }
        self.svg.markup("</g>");
        // SVG 1.1 has no colours with an alpha.
        let (tint, alpha) = THEME.region.split_at(7);
        let opacity = f64::from(u8::from_str_radix(alpha, 16).unwrap_or(u8::MAX)) / 255.0;
        let stroke = format!(r#"stroke="{}" stroke-width="0.6""#, THEME.seam);
        self.svg.path(
            &regions,
            format_args!(r#"id="regions" fill="{tint}" fill-opacity="{opacity:.2}" {stroke}"#),
        );
    }

    fn backdrop(&mut self, Backdrop { image, size: [width, height], matrix }: &Backdrop) {
        let [a, b, c, d] = [matrix[0], -matrix[1], matrix[2], -matrix[3]].map(|entry| entry * self.scale);
        let corner = self.pixel([matrix[4], matrix[5]]);
        let sharp = r#"image-rendering="optimizeSpeed" style="image-rendering:pixelated" "#;
        let sharp = if a.hypot(b) >= 2.0 { sharp } else { "" };
        self.svg.markup(format_args!(
            r#"<image width="{width}" height="{height}" transform="matrix({a},{b},{c},{d},{corner})" {sharp}xlink:href="{image}"/>"#
        ));
    }

    fn unreported_box(&mut self, shown: &BoxShown) {
        let outline = line(shown.corners.map(|corner| self.pixel(corner))) + "Z";
        self.svg.path(&outline, format_args!(r#"class="box" fill="{}""#, THEME.unreported));
        let Pixel(x, y) = self.pixel(shown.centre);
        self.svg.text(Pixel(x, y + 4.0), &shown.name, LABEL);
    }

    /// A body's path, with its times as a tooltip and, for a robot, a ring and any heading at its goal.
    fn path_of(&mut self, body: &BodyShown, robot: Option<&RobotShown>) {
        let crowded = self.scene.robots.len() > CROWD;
        let color = if body.blamed && robot.is_none() { THEME.fault } else { body.color };
        let (first, last) = (body.track.first().time, body.track.last().time);
        let width = if crowded { 1.0 } else { 1.8 };
        self.svg.markup(format_args!(r#"<g fill="none" stroke="{color}" stroke-width="{width}">"#));
        if let Some(robot) = robot.filter(|robot| !robot.planned) {
            self.svg.title(&format!("{}: no trajectory", body.name));
            let trip = line([self.pixel(robot.start), self.pixel(robot.goal)]);
            self.svg.path(&trip, r#"stroke-dasharray="0.5 5""#);
        } else {
            self.svg.title(&format!("{}: from {first:.2} s to {last:.2} s", body.name));
            let path = line(body.track.waypoints().iter().map(|waypoint| self.pixel(waypoint.position)));
            let dashes = if robot.is_some() { "none" } else { "3 5" };
            self.svg.path(&path, format_args!(r#"stroke-opacity="0.8" stroke-dasharray="{dashes}""#));
        }
        if let Some(robot) = robot {
            let heading = robot.goal_heading.or(body.track.heading(last).filter(|_| robot.planned));
            self.shape(
                body,
                (self.pixel(robot.goal), heading),
                (self.radius(body) - width / 2.0).max(1.0),
                "",
            );
            if let Some(heading) = robot.goal_heading {
                self.arrow(body, self.pixel(robot.goal), heading, color, 0.6);
            }
        }
        if self.shows_steps() {
            self.steps(body);
        }
        self.svg.markup("</g>");
    }

    fn shows_steps(&self) -> bool {
        let robots = &self.scene.robots;
        !self.animated && robots.len() <= CROWD && robots.iter().any(|robot| robot.planned)
    }

    /// The seconds between two fading discs.
    fn step(&self) -> f64 {
        round_step((self.scene.end - self.scene.begin) / 12.0)
    }

    /// The body at even steps of time, paler as time goes on.
    fn steps(&mut self, body: &BodyShown) {
        let (begin, span, step) = (self.scene.begin, self.scene.end - self.scene.begin, self.step());
        let moving = body.track.first().time.max(body.appears)..body.track.last().time.min(body.vanishes);
        for elapsed in (1..).map(|count| f64::from(count) * step).take_while(|&elapsed| elapsed < span) {
            if moving.contains(&(begin + elapsed)) {
                let (centre, opacity) = (body.track.position(begin + elapsed), 0.3 - 0.22 * elapsed / span);
                let style = format!(r#"stroke="none" fill="{}" fill-opacity="{opacity:.2}""#, body.color);
                self.shape(
                    body,
                    (self.pixel(centre), body.track.heading(begin + elapsed)),
                    self.radius(body),
                    style,
                );
                if let Some(heading) = body.track.heading(begin + elapsed) {
                    self.arrow(body, self.pixel(centre), heading, body.color, 0.3 + opacity);
                }
            }
        }
    }

    /// A body where it begins, with its name, or on the move.
    fn body(&mut self, body: &BodyShown) {
        let (centre, radius) = (self.pixel(body.track.position(self.scene.begin)), self.radius(body));
        self.svg.markup("<g>");
        if body.footprint.is_none() || body.track.headings().is_none() {
            self.svg.circle(centre, radius, format_args!(r#"fill="{}""#, body.color));
        }
        self.heading(body, centre);
        if self.animated {
            self.svg.title(&body.name);
            self.animate_position(body, centre);
        } else if self.scene.robots.len() <= CROWD {
            // Above the ring that a fault may put around it.
            let gap = if body.blamed { 12.0 } else { 4.0 };
            self.svg.text(Pixel(centre.0, centre.1 - radius - gap), &body.name, LABEL);
        }
        self.svg.markup("</g>");
    }

    /// What turns with a body, if its heading is known: any outline, and an arrow. That is white, or in the body's
    /// colour where the body is too small for it.
    fn heading(&mut self, body: &BodyShown, centre: Pixel) {
        let Some(first) = body.track.heading(self.scene.begin) else { return };
        let color = if self.holds_arrow(body) { THEME.free } else { body.color };
        self.svg.markup("<g>");
        if body.footprint.is_some() {
            self.shape(body, (centre, Some(first)), 0.0, format_args!(r#"fill="{}""#, body.color));
        }
        self.arrow(body, centre, first, color, 1.0);
        if self.animated {
            // SVG turns clockwise, in degrees.
            self.animate(body, "rotate", |time| {
                let turned = first - body.track.heading(time).unwrap_or(first);
                format!("{},{centre}", rounded(turned.to_degrees(), 1))
            });
        }
        self.svg.markup("</g>");
    }

    /// Moves the open group, which is drawn at `home`, along the body's track.
    fn animate_position(&mut self, body: &BodyShown, home: Pixel) {
        let (origin, scale) = (self.origin, self.scale);
        self.animate(body, "translate", |time| {
            let position = body.track.position(time) * scale;
            Pixel(origin.0 + position.x - home.0, origin.1 - position.y - home.1).to_string()
        });
    }

    /// Transforms the open group, over and over, by the `value` at the time of each of the body's waypoints.
    fn animate(&mut self, body: &BodyShown, transform: &str, value: impl Fn(f64) -> String) {
        let (begin, end) = (self.scene.begin, self.scene.end);
        let playing = (end - begin).min(LONGEST_ANIMATION);
        let inner =
            body.track.waypoints().iter().map(|it| it.time).filter(|&time| begin < time && time < end);
        let key = |time: f64| {
            let share = (time - begin) / (end - begin) * playing / (playing + REST);
            (rounded(share, 5).to_string(), value(time))
        };
        let keys = [begin].into_iter().chain(inner).chain([end]).map(key).chain([("1".into(), value(end))]);
        let (shares, values): (Vec<_>, Vec<_>) = keys.unzip();
        self.svg.markup(format_args!(
            r#"<animateTransform attributeName="transform" type="{transform}" dur="{:.3}s" repeatCount="indefinite" keyTimes="{}" values="{}"/>"#,
            playing + REST,
            shares.join(";"),
            values.join(";"),
        ));
    }

    fn ring_radius(&self, mark: &Mark) -> f64 {
        mark.radius * self.scale + 7.0
    }

    fn label_place(&self, mark: &Mark) -> Pixel {
        let Pixel(x, y) = self.pixel(mark.at);
        let half_width = (3.5 * mark.label.chars().count() as f64).min(WIDTH / 2.0);
        let y = y + self.ring_radius(mark) + 14.0 * (mark.line + 1) as f64;
        Pixel(x.clamp(half_width, WIDTH - half_width), y.min(2.0 * TALLEST_FLOOR))
    }

    fn mark(&mut self, mark: &Mark) {
        let red = THEME.fault;
        let style = format!(r#"fill="{red}" fill-opacity="0.13" stroke="{red}" stroke-width="2.5""#);
        self.svg.circle(self.pixel(mark.at), self.ring_radius(mark), style);
        self.svg.text(self.label_place(mark), &mark.label, format_args!(r#"{LABEL} fill="{red}""#));
    }

    /// Ends the picture with the scale bar and a `key`, below all that has been drawn down to `bottom`.
    pub fn finish(mut self, bottom: f64, key: &[String]) -> String {
        let baseline = bottom + 22.0;
        let metres = round_step(120.0 / self.scale);
        let (left, right, y) = (MARGIN, MARGIN + metres * self.scale, baseline - 4.0);
        let bar = [Pixel(left, y - 4.0), Pixel(left, y), Pixel(right, y), Pixel(right, y - 4.0)];
        self.svg
            .path(&line(bar), format_args!(r#"id="scale" fill="none" stroke="{MUTED}" stroke-width="1.5""#));
        self.svg.text(
            Pixel(right + 8.0, baseline),
            &format!("{} m", rounded(metres, 6)),
            format_args!(r#"fill="{MUTED}""#),
        );
        let style = format!(r#"text-anchor="end" fill="{MUTED}""#);
        self.svg.text(Pixel(WIDTH - MARGIN, baseline), &key.join(" \u{2003} "), style);
        self.svg.finish(Pixel(WIDTH, bottom + 36.0))
    }

    /// What the marks of a plan mean.
    fn key(&self) -> Vec<String> {
        let mut key = vec![if self.animated { "● robot" } else { "● start" }.to_owned(), "○ goal".into()];
        let faces =
            |robot: &RobotShown| robot.body.track.headings().is_some() || robot.goal_heading.is_some();
        key.extend(self.scene.robots.iter().any(faces).then(|| "arrows: headings".into()));
        key.extend(self.shows_steps().then(|| format!("pale discs: every {} s", rounded(self.step(), 6))));
        key.extend((!self.scene.boxes.is_empty()).then(|| "brown: not on the map".into()));
        key.extend((!self.scene.obstacles.is_empty()).then(|| "dashed: obstacles' tracks".into()));
        key
    }
}

/// The path data of corners that are so far ahead and to the left of a centre, in units of `size` pixels.
fn polygon(corners: &[[f64; 2]], centre: Pixel, heading: f64, size: f64) -> String {
    let (cos, sin) = (size * heading.cos(), size * heading.sin());
    let corner = |&[ahead, left]: &[f64; 2]| {
        Pixel(centre.0 + ahead * cos - left * sin, centre.1 - ahead * sin - left * cos)
    };
    line(corners.iter().map(corner)) + "Z"
}

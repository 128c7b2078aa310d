//! A ROS node as one stream of events.

use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::stream::{self, AbortHandle, LocalBoxStream, SelectAll};
use futures::{FutureExt, Stream, StreamExt, future};
use r2r::std_msgs::msg::Header;
use r2r::tf2_msgs::msg::TFMessage;
use r2r::{QosProfile, WrappedServiceTypeSupport, WrappedTypesupport};
use tokio::time::MissedTickBehavior;

use super::clock::{self, Clock};
use super::copies::Copies;
use super::endpoints::{Endpoints, Publisher};
use super::frames::{Frames, Placement};
use super::parameters::{ParameterChange, ParameterRequest, ParameterServer, Parameters};
use super::rcl::{self, MessageType, PublisherId, ServiceRequest, ServiceType};
use super::shutdown::Signals;
use super::{NodeError, logging, messages, qos};
use crate::InputError;

/// While messages keep coming, timers and signals get a turn this often.
const TURN: Duration = Duration::from_millis(2);

/// Waking the thread costs more than handling a message. So a node with over this many inputs, which is some 40 robots,
/// lets messages gather for [`GATHERING`] once it has run out of them.
const MANY_INPUTS: usize = 256;
const GATHERING: Duration = Duration::from_millis(3);

/// How many messages of a robot's own tree may wait, and of the one that all robots share.
const TRANSFORMS_DEPTH: (usize, usize) = (100, 2000);

/// A node whose inputs all become an `E`, for one loop to handle in turn. It keeps the clock, the
/// transforms and the parameter services itself.
pub(super) struct Node<E> {
    pub(super) endpoints: Endpoints,
    inputs: SelectAll<LocalBoxStream<'static, Input<E>>>,
    signals: Signals,
    last_turn: Instant,
    clock: Clock,
    /// The messages on `/clock`, if that is followed. It never ends.
    times: LocalBoxStream<'static, (f64, PublisherId)>,
    frames: Frames,
    parameters: ParameterServer,
    on_change: Option<fn(ParameterChange) -> E>,
}

enum Input<E> {
    Event(E),
    /// With the robot whose own tree they are of.
    Transforms {
        message: TFMessage,
        robot: Option<Rc<str>>,
        moving: bool,
    },
    Parameters(ParameterRequest),
}

impl<E: 'static> Node<E> {
    pub(super) fn new(context: Arc<rcl::Context>, name: &str, signals: Signals) -> Result<Self, NodeError> {
        let rcl = rcl::RawNode::new(context, name).map_err(NodeError::failed_to("create the node"))?;
        let kept = qos::reliable(1000).transient_local().lifespan(Duration::from_secs(10));
        let rosout = rcl.publisher("/rosout", MessageType::generated(), kept);
        logging::attach(rcl.logger(), rosout.map_err(NodeError::failed_to("publish /rosout"))?);
        let sections = rcl.parameter_sections().map_err(NodeError::failed_to("read the parameters"))?;
        let given = Parameters::of_node(sections, &rcl.name(), name);
        let endpoints = Endpoints { rcl, overrides: given.qos_overrides() };
        let (parameters, requests) = ParameterServer::new(&endpoints, given)?;
        let mut node = Self {
            endpoints,
            inputs: SelectAll::new(),
            signals,
            last_turn: Instant::now(),
            clock: Clock::Wall,
            times: stream::pending().boxed_local(),
            frames: Frames::new("", 0.0),
            parameters,
            on_change: None,
        };
        node.inputs.push(requests.map(Input::Parameters).boxed_local());
        if node.parameters().or("use_sim_time", false)? {
            node.clock = Clock::Simulated(None);
            let times =
                node.endpoints.subscribe::<r2r::rosgraph_msgs::msg::Clock>("/clock", qos::newest())?;
            node.times =
                times.map(|(it, origin)| (messages::seconds(&it.clock), origin.publisher)).boxed_local();
        }
        Ok(node)
    }

    /// The next event, or `None` after SIGINT or SIGTERM. Publishers still work then.
    ///
    /// The inputs that have something take turns, one message each. The clock is read after each, so that a message
    /// which has waited does not seem to come from the future.
    pub(super) async fn next(&mut self) -> Option<E> {
        loop {
            if self.last_turn.elapsed() > TURN {
                tokio::task::yield_now().await;
                self.last_turn = Instant::now();
            }
            let input = tokio::select! {
                biased;
                () = self.signals.next() => return None,
                Some(input) = next_input(&mut self.inputs) => input,
                Some(time) = self.times.next() => {
                    self.hear_time(time);
                    continue;
                }
            };
            while let Some(time) = self.times.next().now_or_never().flatten() {
                self.hear_time(time);
            }
            if let Some(event) = self.handle(input) {
                return Some(event);
            }
        }
    }

    fn hear_time(&mut self, (time, publisher): (f64, PublisherId)) {
        if self.clock.hear(time, publisher, Instant::now()) {
            self.frames.forget_motion();
        }
    }

    fn handle(&mut self, input: Input<E>) -> Option<E> {
        match input {
            Input::Event(event) => return Some(event),
            Input::Transforms { message, robot, moving } => {
                let heard = if moving { Some(self.now()?) } else { None };
                for link in &message.transforms {
                    if let Err(cause) = self.frames.add(robot.as_deref(), link, heard) {
                        log::warn!("dropped the transform of frame {:?}: {cause}", link.child_frame_id);
                    }
                }
            }
            Input::Parameters(request) => match (self.parameters.answer(request)?, self.on_change) {
                (change, Some(event)) => return Some(event(change)),
                (change, None) => self.change_parameters(change, |_| false, |_| Ok(())),
            },
        }
        None
    }

    /// The time in seconds. Under `use_sim_time` there is none until the first `/clock`.
    pub(super) fn now(&self) -> Option<f64> {
        self.clock.now()
    }

    pub(super) fn parameters(&mut self) -> &mut Parameters {
        &mut self.parameters.current
    }

    /// Makes each request to set parameters an event, for [`Self::change_parameters`]. Otherwise all are refused.
    pub(super) fn on_parameter_change(&mut self, event: fn(ParameterChange) -> E) {
        self.on_change = Some(event);
    }

    /// Answers a request to set parameters. Those that are `changeable` are set if `adopt`
    /// accepts the whole new set of values.
    pub(super) fn change_parameters(
        &mut self,
        change: ParameterChange,
        changeable: impl Fn(&str) -> bool,
        adopt: impl FnMut(&mut Parameters) -> Result<(), InputError>,
    ) {
        self.parameters.change(change, changeable, self.now().unwrap_or_default(), adopt);
    }

    /// Follows `/tf` and `/tf_static`, so that [`Self::placement`] can bring messages into `frame`.
    pub(super) fn track_frames(&mut self, frame: &str) -> Result<(), NodeError> {
        self.frames = Frames::new(frame, self.parameters().amount("transform_tolerance", 5.0)?);
        self.track_tree(None, TRANSFORMS_DEPTH.1)
    }

    /// Follows `<robot>/tf` and `<robot>/tf_static` too, where Nav2's launch files put a robot's transforms.
    pub(super) fn track_frames_of(&mut self, robot: &str) -> Result<(), NodeError> {
        self.track_tree(Some(robot.into()), TRANSFORMS_DEPTH.0)
    }

    fn track_tree(&mut self, robot: Option<Rc<str>>, depth: usize) -> Result<(), NodeError> {
        let topic = format!("{}/tf", robot.as_deref().unwrap_or_default());
        let input = |robot: Option<Rc<str>>, moving| {
            move |message| Input::Transforms { message, robot: robot.clone(), moving }
        };
        self.listen(&topic, qos::reliable(depth), input(robot.clone(), true))?;
        self.listen(&format!("{topic}_static"), qos::reliable(depth).transient_local(), input(robot, false))
    }

    /// What takes a message with this header into the tracked frame, or why nothing does.
    pub(super) fn placement(&self, header: &Header) -> Result<Placement, String> {
        self.placement_for(None, header)
    }

    /// The same for a message about one robot, whose own tree goes first.
    pub(super) fn placement_for(&self, robot: Option<&str>, header: &Header) -> Result<Placement, String> {
        self.frames.placement(robot, header).map_err(|cause| self.check_stamp(header).err().unwrap_or(cause))
    }

    /// The same for a robot's odometry, which must not share its frame with another's.
    pub(super) fn odometry_placement(&mut self, robot: &str, header: &Header) -> Result<Placement, String> {
        let placement = self.frames.odometry_placement(robot, header, self.now().unwrap_or_default());
        placement.map_err(|cause| self.check_stamp(header).err().unwrap_or(cause))
    }

    /// What takes a message of one of a robot's sensors into the frame of its `base`.
    pub(super) fn placement_on(&self, robot: &str, base: &str, header: &Header) -> Result<Placement, String> {
        self.frames.placement_in(base, Some(robot), header)
    }

    /// Whether a robot cannot be placed because another has the same odometry frame.
    pub(super) fn shares_frame(&self, robot: &str) -> bool {
        self.frames.rival(robot, self.now().unwrap_or_default()).is_some()
    }

    /// Says so if the header was stamped by another clock than this node's.
    pub(super) fn check_stamp(&self, header: &Header) -> Result<(), String> {
        self.now().map_or(Ok(()), |now| clock::check_stamp(messages::seconds(&header.stamp), now))
    }

    pub(super) fn subscribe<M: WrappedTypesupport + 'static>(
        &mut self,
        topic: &str,
        qos: QosProfile,
        event: impl Fn(M) -> E + 'static,
    ) -> Result<(), NodeError> {
        self.listen(topic, qos, move |message| Input::Event(event(message)))
    }

    /// Subscribes once with each profile, since no one subscription hears every kind of publisher at its best. A
    /// message that several of them hear is passed on once. Returns what ends the subscriptions.
    pub(super) fn subscribe_with_each<M: WrappedTypesupport + 'static>(
        &mut self,
        topic: &str,
        profiles: impl IntoIterator<Item = QosProfile>,
        event: impl Fn(M) -> E + 'static,
    ) -> Result<AbortHandle, NodeError> {
        let subscribe = |(place, qos)| Ok(self.endpoints.subscribe(topic, qos)?.map(move |it| (place, it)));
        let subscriptions: Result<Vec<_>, NodeError> =
            profiles.into_iter().enumerate().map(subscribe).collect();
        let ((messages, handle), mut copies) =
            (stream::abortable(stream::select_all(subscriptions?)), Copies::default());
        self.add(messages.filter_map(move |(place, (message, origin))| {
            future::ready(copies.is_news(place, origin).then(|| event(message)))
        }));
        Ok(handle)
    }

    fn listen<M: WrappedTypesupport + 'static>(
        &mut self,
        topic: &str,
        qos: QosProfile,
        input: impl Fn(M) -> Input<E> + 'static,
    ) -> Result<(), NodeError> {
        let messages = self.endpoints.subscribe(topic, qos)?;
        self.inputs.push(messages.map(move |(message, _)| input(message)).boxed_local());
        Ok(())
    }

    pub(super) fn serve<S: WrappedServiceTypeSupport + 'static>(
        &mut self,
        service: &str,
        event: impl Fn(ServiceRequest<S>) -> E + 'static,
    ) -> Result<(), NodeError> {
        let requests = self.endpoints.requests(service, ServiceType::generated())?;
        self.add(requests.map(event));
        Ok(())
    }

    pub(super) fn publisher<M: WrappedTypesupport + 'static>(
        &self,
        topic: &str,
        qos: QosProfile,
    ) -> Result<Publisher<M>, NodeError> {
        self.endpoints.publisher(topic, MessageType::generated(), qos)
    }

    /// An event at every `period` of the machine's time. Those that are missed are not made up for.
    pub(super) fn every(&mut self, period: Duration, event: impl Fn() -> E + 'static) {
        let mut interval = tokio::time::interval(period);
        interval.set_missed_tick_behavior(MissedTickBehavior::Skip);
        self.add(stream::poll_fn(move |context| interval.poll_tick(context).map(|_| Some(event()))));
    }

    /// One event at an instant of the machine's time.
    pub(super) fn at(&mut self, time: Instant, event: E) {
        self.add(tokio::time::sleep_until(time.into()).map(|()| event).into_stream());
    }

    /// One event, once each input that has something now has had its turn.
    pub(super) fn after_inputs(&mut self, event: E) {
        self.add(stream::once(future::ready(event)));
    }

    /// Does `work` on another thread. Its result, or the fact that it panicked, comes back as an event.
    pub(super) fn in_background<T: Send + 'static>(
        &mut self,
        work: impl FnOnce() -> T + Send + 'static,
        event: impl FnOnce(Option<T>) -> E + 'static,
    ) {
        self.add(tokio::task::spawn_blocking(work).map(|result| event(result.ok())).into_stream());
    }

    /// Makes each item of a stream an event.
    pub(super) fn add(&mut self, events: impl Stream<Item = E> + 'static) {
        self.inputs.push(events.map(Input::Event).boxed_local());
    }
}

async fn next_input<T>(inputs: &mut SelectAll<LocalBoxStream<'static, T>>) -> Option<T> {
    if inputs.len() > MANY_INPUTS {
        match inputs.next().now_or_never() {
            Some(at_hand) => return at_hand,
            None => tokio::time::sleep(GATHERING).await,
        }
    }
    inputs.next().await
}

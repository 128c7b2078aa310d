//! A ROS node as one stream of events.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use futures::stream::{self, LocalBoxStream, SelectAll};
use futures::{FutureExt, Stream, StreamExt};
use r2r::std_msgs::msg::Header;
use r2r::tf2_msgs::msg::TFMessage;
use r2r::{QosProfile, ServiceRequest, WrappedServiceTypeSupport, WrappedTypesupport};
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::task::JoinHandle;
use tokio::time::MissedTickBehavior;

use super::clock::{self, Clock};
use super::endpoints::{Publisher, requests};
use super::frames::{Frames, Placement};
use super::parameters::{ParameterChange, ParameterRequest, ParameterServer, Parameters};
use super::{NodeError, logging, messages, qos, startup};
use crate::problem::InputError;

/// The longest wait in the middleware, and so the longest that stopping takes.
const SPIN: Duration = Duration::from_millis(50);

/// A node whose inputs all become an `E`, for one loop to handle in turn. It keeps the clock, the
/// transforms and the parameter services itself.
pub(super) struct Node<E> {
    ros: Arc<Mutex<r2r::Node>>,
    /// The thread that waits in the middleware, while there is one.
    spinning: Option<JoinHandle<()>>,
    inputs: SelectAll<LocalBoxStream<'static, Input<E>>>,
    signals: [Signal; 2],
    clock: Clock,
    frames: Frames,
    parameters: ParameterServer,
    on_change: Option<fn(ParameterChange) -> E>,
}

enum Input<E> {
    Event(E),
    Time(f64),
    Transforms { message: TFMessage, moving: bool },
    Parameters(ParameterRequest),
}

impl<E: 'static> Node<E> {
    pub(super) fn new(name: &str) -> Result<Self, NodeError> {
        let listen = |kind| signal(kind).map_err(NodeError::failed_to("listen for signals"));
        let signals = [listen(SignalKind::interrupt())?, listen(SignalKind::terminate())?];
        let mut ros = startup::create_node(name)?;
        let kept = qos::reliable(1000).transient_local().lifespan(Duration::from_secs(10));
        let rosout =
            ros.create_publisher("/rosout", kept).map_err(NodeError::failed_to("publish /rosout"))?;
        logging::attach(ros.logger().into(), rosout);
        let (parameters, requests) = ParameterServer::new(&mut ros)?;
        let mut node = Self {
            ros: Arc::new(Mutex::new(ros)),
            spinning: None,
            inputs: SelectAll::new(),
            signals,
            clock: Clock::Wall,
            frames: Frames::new("", 0.0),
            parameters,
            on_change: None,
        };
        node.inputs.push(requests.map(Input::Parameters).boxed_local());
        if node.parameters().or("use_sim_time", false)? {
            node.clock = Clock::Simulated(None);
            node.listen("/clock", qos::newest(), |message: r2r::rosgraph_msgs::msg::Clock| {
                Input::Time(messages::seconds(&message.clock))
            })?;
        }
        Ok(node)
    }

    /// The next event, or `None` after SIGINT or SIGTERM. Publishers still work then.
    ///
    /// The middleware is asked for more only when all that it gave has been handled. A backlog thus waits
    /// there, where each topic's depth bounds it and the oldest goes first; r2r's queues drop the newest.
    pub(super) async fn next(&mut self) -> Option<E> {
        loop {
            let [interrupt, terminate] = &mut self.signals;
            let input = tokio::select! {
                biased;
                _ = interrupt.recv() => return None,
                _ = terminate.recv() => return None,
                Some(input) = self.inputs.next() => input,
                () = spin(&self.ros, &mut self.spinning) => continue,
            };
            if let Some(event) = self.handle(input) {
                return Some(event);
            }
        }
    }

    /// The next of the events that have been taken from the middleware already, if there is one.
    pub(super) fn next_at_hand(&mut self) -> Option<E> {
        loop {
            let input = self.inputs.next().now_or_never()??;
            if let Some(event) = self.handle(input) {
                return Some(event);
            }
        }
    }

    fn handle(&mut self, input: Input<E>) -> Option<E> {
        match input {
            Input::Event(event) => return Some(event),
            Input::Time(time) => {
                if self.now().is_some_and(|before| time < before) {
                    self.frames.forget_motion();
                }
                self.clock = Clock::Simulated(Some(time));
            }
            Input::Transforms { message, moving } => {
                let heard = if moving { Some(self.now()?) } else { None };
                for link in &message.transforms {
                    if let Err(cause) = self.frames.add(link, heard) {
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

    /// Leaves the ROS graph.
    pub(super) async fn close(mut self) {
        if let Some(spinning) = self.spinning.take() {
            let _ = spinning.await;
        }
        logging::detach();
    }

    /// The time in seconds. Under `use_sim_time` there is none until the first `/clock`.
    pub(super) fn now(&self) -> Option<f64> {
        self.clock.now()
    }

    /// The node's name with its namespace.
    pub(super) fn name(&self) -> &str {
        self.parameters.node_name()
    }

    pub(super) fn parameters(&mut self) -> &mut Parameters {
        self.parameters.current()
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
        let input = |moving| move |message| Input::Transforms { message, moving };
        self.listen("/tf", qos::reliable(100), input(true))?;
        self.listen("/tf_static", qos::reliable(100).transient_local(), input(false))
    }

    /// What takes a message with this header into the tracked frame, or why nothing does.
    pub(super) fn placement(&self, header: &Header) -> Result<Placement, String> {
        self.frames.placement(header).map_err(|cause| self.check_stamp(header).err().unwrap_or(cause))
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

    /// Hears latched and volatile publishers, which no one subscription can. A message may come twice.
    pub(super) fn subscribe_latched_or_not<M: WrappedTypesupport + 'static>(
        &mut self,
        topic: &str,
        event: impl Fn(M) -> E + Clone + 'static,
    ) -> Result<(), NodeError> {
        self.subscribe(topic, qos::latched(), event.clone())?;
        self.subscribe(topic, qos::reliable(1), event)
    }

    fn listen<M: WrappedTypesupport + 'static>(
        &mut self,
        topic: &str,
        qos: QosProfile,
        input: impl Fn(M) -> Input<E> + 'static,
    ) -> Result<(), NodeError> {
        let failed = NodeError::failed_to(format!("subscribe to {topic}"));
        let messages = lock(&self.ros).subscribe(topic, qos).map_err(failed)?;
        self.inputs.push(messages.map(input).boxed_local());
        Ok(())
    }

    pub(super) fn serve<S: WrappedServiceTypeSupport + 'static>(
        &mut self,
        service: &str,
        event: impl Fn(ServiceRequest<S>) -> E + 'static,
    ) -> Result<(), NodeError> {
        let requests = requests(&mut lock(&self.ros), service)?;
        self.add(requests.map(event));
        Ok(())
    }

    pub(super) fn publisher<M: WrappedTypesupport + 'static>(
        &mut self,
        topic: &str,
        qos: QosProfile,
    ) -> Result<Publisher<M>, NodeError> {
        Publisher::new(&mut lock(&self.ros), topic, qos)
    }

    /// An event at every `period` of the machine's time. Those that are missed are not made up for.
    pub(super) fn every(&mut self, period: Duration, event: impl Fn() -> E + 'static) {
        let mut interval = tokio::time::interval(period);
        interval.set_missed_tick_behavior(MissedTickBehavior::Skip);
        let ticks = stream::unfold(interval, async |mut interval| {
            // However slowly ticks are handled, the middleware gets a turn between them.
            tokio::task::yield_now().await;
            interval.tick().await;
            Some(((), interval))
        });
        self.add(ticks.map(move |()| event()));
    }

    /// Does `work` on another thread. Its result, or the fact that it panicked, comes back as an event.
    pub(super) fn in_background<T: Send + 'static>(
        &mut self,
        work: impl FnOnce() -> T + Send + 'static,
        event: impl FnOnce(Option<T>) -> E + 'static,
    ) {
        self.add(tokio::task::spawn_blocking(work).map(|result| event(result.ok())).into_stream());
    }

    fn add(&mut self, events: impl Stream<Item = E> + 'static) {
        self.inputs.push(events.map(Input::Event).boxed_local());
    }
}

/// Waits on another thread until the middleware has something. A wait that was left is taken up again.
async fn spin(ros: &Arc<Mutex<r2r::Node>>, spinning: &mut Option<JoinHandle<()>>) {
    let start = || {
        let ros = Arc::clone(ros);
        tokio::task::spawn_blocking(move || lock(&ros).spin_once(SPIN))
    };
    if spinning.get_or_insert_with(start).await.is_err() {
        log::error!("dropped a message that could not be read");
    }
    *spinning = None;
}

fn lock(ros: &Mutex<r2r::Node>) -> MutexGuard<'_, r2r::Node> {
    ros.lock().unwrap_or_else(PoisonError::into_inner)
}

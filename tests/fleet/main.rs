//! The live fleet, on the simulator. Robots have bases unless a test says otherwise, and no search reads the clock.

mod aisle;
mod bases;
mod busy;
mod door;
mod faults;
mod goals;
mod inputs;
mod methods;
mod obstacles;
mod operators;
mod queues;
mod robots;
mod scenes;
mod site;
mod sizes;
mod stops;
mod timing;

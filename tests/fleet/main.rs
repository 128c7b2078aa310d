//! The live fleet, on the simulator. Robots have bases unless a test says otherwise, and no search reads the clock.

mod aisle;
mod bases;
mod blackout;
mod busy;
mod clocks;
mod conduct;
mod deadlocks;
mod door;
mod faults;
mod goals;
mod inputs;
mod methods;
mod noise;
mod obstacles;
mod operators;
mod precedence;
mod queues;
mod releases;
mod robots;
mod scenes;
mod site;
mod sizes;
mod sources;
mod stepping_aside;
mod stops;
mod timing;

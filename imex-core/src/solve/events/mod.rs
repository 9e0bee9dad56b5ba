//! Finding the roots of event functions within a step.
//!
//! A restarted run knows nothing of the run before it but a time and a state. So the state of a
//! crossing is put on its root to the last digit, and one test, `is_on_root`, says both
//! which roots a halt reports and which roots a start passes over.

mod chatter;
mod functions;
mod locate;
mod path;
mod twins;
mod watch;

pub(super) use chatter::check_pace;
pub(super) use path::Taken;
pub(super) use watch::Watch;

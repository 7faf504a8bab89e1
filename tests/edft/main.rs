//! Tests of the program as a user runs it. One binary, since each would link the whole crate again.

mod batch;
mod exact;
mod exports;
mod paths;
mod reference;
mod response;
mod support;

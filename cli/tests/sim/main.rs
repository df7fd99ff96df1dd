//! `tandem sim` from end to end, through the binary.

mod bad_input;
mod lab;
mod library;
mod outputs;
mod papers;
mod placement;
mod replay;
mod timing;

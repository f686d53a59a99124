//! The APIs of five other systems: their routes, wire types and protocol profiles. None imports another.

pub mod authagonal;
pub mod authos;
pub mod butterbase;
mod direct;
pub mod keymaster;
pub mod logintoo;

//! The promises to users, tested from outside: the real binary, over sockets, on real servers.
//! Each test has servers of its own, so it may break them.
#![cfg(test)]

mod analysts;
mod audit;
mod backups;
mod bad_input;
mod cli;
mod dead_letters;
mod dev_stack;
mod distribution;
mod events;
mod field;
mod guides;
mod harness;
mod http;
mod identity;
mod rebuilds;
mod restaurant;
mod retries;
mod routes;
mod sockets;
mod tampering;

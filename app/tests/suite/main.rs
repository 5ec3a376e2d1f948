//! The promises to users, tested from outside: the real binary, over sockets, on real servers.
//! Each test has servers of its own, so it may break them.
#![cfg(test)]

mod bad_input;
mod cli;
mod dev_stack;
mod distribution;
mod field;
mod harness;
mod http;
mod identity;
mod rebuilds;
mod restaurant;
mod retries;
mod routes;
mod sockets;

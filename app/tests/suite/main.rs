//! The promises to users, tested from outside: the real binary, over sockets, on real servers.
//! Each test has servers of its own, so it may break them.
#![cfg(test)]

mod analysts;
mod assistant;
mod audit;
mod backups;
mod bad_input;
mod billing;
mod catalogue;
mod chaos;
mod cli;
mod compatibility;
mod connections;
mod dead_letters;
mod dev_stack;
mod diners;
mod distribution;
mod entry_exports;
mod events;
mod field;
mod floor;
mod form_design;
mod full_service;
mod guides;
mod harness;
mod hidden_names;
mod http;
mod identity;
mod limits;
mod loyalty;
mod menu_import;
mod offline;
mod payments;
mod personal_datasets;
mod push;
mod qr_login;
mod random_service;
mod rebuilds;
mod reminders;
mod restaurant;
mod retries;
mod review;
mod routes;
mod samples;
mod sockets;
mod tampering;

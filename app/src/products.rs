//! Each product's registration with the machinery.

mod field;
mod restaurant;
mod shared;

use app_core::Product;

pub fn all() -> Vec<Product> {
    vec![shared::product(), restaurant::product(), field::product()]
}

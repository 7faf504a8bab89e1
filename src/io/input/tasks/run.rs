//! `edft run`: the calculation as the input gives it.

use super::reader::TaskReader;
use crate::io::input::calculation::single_point;

pub const READER: TaskReader = TaskReader { table: None, read: |document| single_point(&document) };

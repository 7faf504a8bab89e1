use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ExactResults {}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ExactState {}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ExactInput {}

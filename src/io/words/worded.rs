//! A remark in words.

use crate::tasks::point::Severity;

pub struct Worded {
    pub severity: Severity,
    pub text: String,
}

pub fn note(text: impl Into<String>) -> Worded {
    Worded { severity: Severity::Note, text: text.into() }
}

pub fn warning(text: impl Into<String>) -> Worded {
    Worded { severity: Severity::Warning, text: text.into() }
}

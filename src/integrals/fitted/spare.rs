//! Buffers that outlive a pass, since fresh pages would cost a tenth of the time.

use std::any::Any;

/// They are all of one precision, so that they take no more memory than one pass does.
#[derive(Default)]
pub struct Spare(Vec<Box<dyn Any + Send>>);

impl Spare {
    /// Frees the buffers of another precision on the way.
    pub fn take<T: 'static>(&mut self) -> Vec<T> {
        while let Some(buffer) = self.0.pop() {
            if let Ok(buffer) = buffer.downcast() {
                return *buffer;
            }
        }
        Vec::new()
    }

    pub fn put<T: Send + 'static>(&mut self, buffer: Vec<T>) {
        self.0.push(Box::new(buffer));
    }
}

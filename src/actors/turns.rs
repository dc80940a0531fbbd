//! Who goes next on a partition's thread, or among network patterns.
//!
//! Turns alternate between two rules. Under the first, the tasks that have had the least time share
//! a slice, so a new, easy query waits for about two slices however many hard ones there are. Under
//! the second, the task that has waited longest gets a slice, so that none starves.

use std::collections::VecDeque;
use std::time::Duration;

/// Long enough to hide the cost of switching, and short enough to go unnoticed in a latency.
pub(super) const SLICE: Duration = Duration::from_millis(3);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum TurnRule {
    #[default]
    LeastServed,
    LongestWaiting,
}

/// Tasks in the order in which they last ran, each with the time that it has had.
pub(super) struct Turns<T> {
    tasks: VecDeque<(Duration, T)>,
    rule: TurnRule,
}

impl<T> Turns<T> {
    pub fn new() -> Self {
        Self { tasks: VecDeque::new(), rule: TurnRule::default() }
    }

    pub fn push(&mut self, served: Duration, task: T) {
        self.tasks.push_back((served, task));
    }

    /// Takes the next task of this turn.
    pub fn pop(&mut self) -> Option<(Duration, T)> {
        let position = match self.rule {
            TurnRule::LeastServed => {
                (0..self.tasks.len()).min_by_key(|&task| self.tasks[task].0)?
            }
            TurnRule::LongestWaiting => 0,
        };
        self.tasks.remove(position)
    }

    pub fn end_turn(&mut self) {
        self.rule = match self.rule {
            TurnRule::LeastServed => TurnRule::LongestWaiting,
            TurnRule::LongestWaiting => TurnRule::LeastServed,
        };
    }

    /// Takes the task that has waited longest of those that suit.
    pub fn take(&mut self, suits: impl Fn(&T) -> bool) -> Option<(Duration, T)> {
        self.tasks.remove(self.tasks.iter().position(|(_, task)| suits(task))?)
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&T) -> bool) {
        self.tasks.retain(|(_, task)| keep(task));
    }

    pub fn len(&self) -> usize {
        self.tasks.len()
    }

    pub fn is_empty(&self) -> bool {
        self.tasks.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn take_turn(turns: &mut Turns<u32>) -> u32 {
        let (served, task) = turns.pop().unwrap();
        turns.push(served + SLICE, task);
        turns.end_turn();
        task
    }

    #[test]
    fn a_new_task_passes_any_number_of_old_ones() {
        let mut turns = Turns::new();
        (0..1_000).for_each(|task| turns.push(SLICE, task));
        take_turn(&mut turns);
        turns.push(Duration::ZERO, 1_000);
        assert_eq!([take_turn(&mut turns), take_turn(&mut turns)], [1, 1_000]);
    }

    #[test]
    fn a_stream_of_new_tasks_starves_no_old_one() {
        let mut turns = Turns::new();
        turns.push(1_000 * SLICE, 0);
        let served = (1..=2).map(|task| {
            turns.push(Duration::ZERO, task);
            take_turn(&mut turns)
        });
        assert_eq!(served.collect::<Vec<_>>(), [1, 0]);
    }
}

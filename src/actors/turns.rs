//! Who goes next on a partition's thread, or among network patterns.
//!
//! Turns follow three rules in rotation. At every other one, the tasks that have had the least time
//! share a slice, so a new, easy query waits for about two slices however many hard ones there are.
//! Between those, the task that has waited longest gets a slice, so that none starves. So does the
//! least served of the *background* tasks: even a small mine is larger than any number of searches.

use std::collections::VecDeque;
use std::time::Duration;

/// Long enough to hide the cost of switching, and short enough to go unnoticed in a latency.
pub(super) const SLICE: Duration = Duration::from_millis(3);

#[derive(Clone, Copy)]
enum TurnRule {
    LeastServed,
    LongestWaiting,
    Background,
}

const ROTATION: [TurnRule; 4] =
    [TurnRule::LeastServed, TurnRule::LongestWaiting, TurnRule::LeastServed, TurnRule::Background];

/// Tasks in the order in which they last ran, each with the time that it has had.
pub(super) struct Turns<T> {
    tasks: VecDeque<(Duration, T)>,
    is_background: fn(&T) -> bool,
    turn: usize,
}

impl<T> Turns<T> {
    pub fn new(is_background: fn(&T) -> bool) -> Self {
        Self { tasks: VecDeque::new(), is_background, turn: 0 }
    }

    pub fn push(&mut self, served: Duration, task: T) {
        self.tasks.push_back((served, task));
    }

    /// Takes the next task of this turn.
    pub fn pop(&mut self) -> Option<(Duration, T)> {
        let tasks = self.tasks.iter().enumerate();
        let served = |(_, (served, _)): &(usize, &(Duration, T))| *served;
        let chosen = match ROTATION[self.turn] {
            TurnRule::LeastServed => tasks.min_by_key(served),
            TurnRule::LongestWaiting => None,
            TurnRule::Background => {
                tasks.filter(|(_, (_, task))| (self.is_background)(task)).min_by_key(served)
            }
        };
        self.tasks.remove(chosen.map_or(0, |(position, _)| position))
    }

    pub fn end_turn(&mut self) {
        self.turn = (self.turn + 1) % ROTATION.len();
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
        let mut turns = Turns::new(|_| false);
        (0..1_000).for_each(|task| turns.push(SLICE, task));
        take_turn(&mut turns);
        turns.push(Duration::ZERO, 1_000);
        assert_eq!([take_turn(&mut turns), take_turn(&mut turns)], [1, 1_000]);
    }

    #[test]
    fn a_stream_of_new_tasks_starves_no_old_one() {
        let mut turns = Turns::new(|_| false);
        turns.push(1_000 * SLICE, 0);
        let served = (1..=2).map(|task| {
            turns.push(Duration::ZERO, task);
            take_turn(&mut turns)
        });
        assert_eq!(served.collect::<Vec<_>>(), [1, 0]);
    }

    #[test]
    fn the_smallest_background_task_has_a_quarter_of_the_turns() {
        let mut turns = Turns::new(|task| *task >= 1_000);
        (0..1_000).for_each(|task| turns.push(Duration::ZERO, task));
        turns.push(1_000 * SLICE, 1_000);
        turns.push(10 * SLICE, 1_001);
        assert_eq!((0..100).filter(|_| take_turn(&mut turns) == 1_001).count(), 25);
    }
}

//! Tells a new message from a copy, on a topic that a node subscribes to more than once.
//!
//! Each subscription delivers a publisher's messages in order, but may skip some, and may lag behind the others.

use std::collections::{HashMap, VecDeque};

use super::rcl::{Origin, PublisherId};

/// How many publishers of one topic are remembered.
const REMEMBERED: usize = 64;

#[derive(Default)]
pub(super) struct Copies {
    /// The one that was heard last is last.
    publishers: VecDeque<Heard>,
}

/// What has come from one publisher, by [`Origin::order`].
struct Heard {
    publisher: PublisherId,
    newest: u64,
    by_subscription: HashMap<usize, u64>,
}

impl Copies {
    /// Whether a message that this subscription has delivered is later than all that were passed on from its publisher.
    pub(super) fn is_news(&mut self, subscription: usize, Origin { publisher, order }: Origin) -> bool {
        let Some(order) = order else { return true };
        let known = self.publishers.iter().position(|it| it.publisher == publisher);
        // A subscription never repeats itself. If it seems to, the publisher's clock has been set back.
        let is_in_order = |it: &Heard| it.by_subscription.get(&subscription).is_none_or(|&last| last < order);
        let known = known.and_then(|place| self.publishers.remove(place)).filter(is_in_order);
        let mut heard = known.unwrap_or(Heard { publisher, newest: 0, by_subscription: HashMap::new() });
        let is_news = order > heard.newest;
        heard.newest = heard.newest.max(order);
        heard.by_subscription.insert(subscription, order);
        if self.publishers.len() >= REMEMBERED {
            self.publishers.pop_front();
        }
        self.publishers.push_back(heard);
        is_news
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each arrival is a subscription, a publisher and an order.
    fn passed(arrivals: &[(usize, u8, u64)]) -> Vec<(u8, u64)> {
        let mut copies = Copies::default();
        let news = arrivals.iter().filter(|&&(subscription, publisher, order)| {
            copies.is_news(subscription, Origin { publisher: [publisher; _], order: Some(order) })
        });
        news.map(|&(_, publisher, order)| (publisher, order)).collect()
    }

    #[test]
    fn a_late_subscription_repeats_nothing_and_undoes_nothing() {
        assert_eq!(passed(&[(0, 1, 10), (0, 1, 30), (1, 1, 10), (1, 1, 20), (1, 1, 30)]), [(1, 10), (1, 30)]);
    }

    #[test]
    fn two_publishers_are_told_apart() {
        assert_eq!(passed(&[(0, 1, 10), (0, 2, 5), (1, 1, 10), (1, 2, 5)]), [(1, 10), (2, 5)]);
    }

    #[test]
    fn a_publisher_whose_clock_is_set_back_is_still_heard() {
        let arrivals = [(0, 1, 90), (1, 1, 90), (0, 1, 10), (1, 1, 10), (1, 1, 20), (0, 1, 20)];
        assert_eq!(passed(&arrivals), [(1, 90), (1, 10), (1, 20)]);
    }
}

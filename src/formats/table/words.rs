//! The words of a column's name.

/// In lower case. `FromNodeId`, `from_node_id` and `From node ID` give the same, and a number is a
/// word of its own.
pub(crate) fn words(name: &str) -> Vec<String> {
    let (mut words, mut previous) = (Vec::<String>::new(), ' ');
    for character in name.chars().take(200) {
        let starts_word = !previous.is_alphanumeric()
            || previous.is_lowercase() && character.is_uppercase()
            || previous.is_numeric() != character.is_numeric();
        match words.last_mut() {
            _ if !character.is_alphanumeric() => {}
            Some(word) if !starts_word => word.extend(character.to_lowercase()),
            _ => words.push(character.to_lowercase().collect()),
        }
        previous = character;
    }
    words
}

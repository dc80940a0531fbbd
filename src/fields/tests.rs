use serde_json::json;

use super::expression::ExpressionError;
use super::*;

fn fields(json: serde_json::Value) -> Fields {
    serde_json::from_str(&json.to_string()).unwrap()
}

fn parse(text: &str) -> Result<Expression, ExpressionError> {
    let parameters = json!({"quote": "' OR 1 = 1 --", "list": [3, "x"], "nothing": null, "n": 12});
    Expression::parse(text, &fields(parameters), 8)
}

#[test]
fn a_cell_is_a_number_unless_that_would_damage_it() {
    let is_number = |text, mark| matches!(Value::of_cell(text, mark), Value::Number(_));
    for text in ["0", "-3", "1.50", "0.007", ".5", "1e-9", "1.2E3", "+0.5", "18446744073709551615"]
    {
        assert!(is_number(text, DecimalMark::Point), "{text}");
    }
    let codes =
        ["007", "-01", "+4471", "12E3", "5.", "1,5", "1.2.3", "inf", "NaN", "-", ".", "1 2"];
    let too_long = ["123456789012345678901", "0.123456789012345678", "1e+999", "1e-999"];
    for text in codes.into_iter().chain(too_long) {
        assert!(!is_number(text, DecimalMark::Point), "{text}");
    }
    let with_comma = Value::of_cell("-1,50", DecimalMark::PointOrComma);
    assert_eq!((json!(with_comma), &*with_comma.text()), (json!(-1.5), "-1,50"));
    assert!(!is_number("1,2,3", DecimalMark::PointOrComma));
}

#[test]
fn fields_come_back_from_both_encodings_in_their_order() {
    let text =
        r#"{"z":"é","a":-1,"b":12.0,"c":[1,"x",true],"d":[],"e":18446744073709551615,"":null}"#;
    let read: Fields = serde_json::from_str(text).unwrap();
    assert_eq!(serde_json::to_string(&read).unwrap(), text);
    assert_eq!(rmp_serde::from_slice::<Fields>(&rmp_serde::to_vec(&read).unwrap()).unwrap(), read);
    for length in 0..read.as_bytes().len() {
        assert!(Row::new(&read.as_bytes()[..length]).iter().count() < 7);
    }
}

#[test]
fn fields_are_flat_and_named_once() {
    for (text, cause) in [
        (r#"{"a":{"b":1}}"#, "`a`: invalid type: map"),
        (r#"{"a":[[1]]}"#, "a member of a list"),
        (r#"{"a":[null]}"#, "a member of a list"),
        (r#"{"a":1,"a":2}"#, "`a` is given twice"),
    ] {
        let error = serde_json::from_str::<Fields>(text).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn conditions_have_sql_s_three_truth_values() {
    let graph = fields(json!({
        "n": 12, "x": 1.5, "code": "007", "name": "Aspirin 5%", "ok": true, "spelt": "False",
        "tags": ["new", 3, 9], "none": [], "odd name": 1, "id": 9_007_199_254_740_993_u64,
    }));
    let truths: [(Option<bool>, &[&str]); 3] = [
        (
            Some(true),
            &[
                "n = 12.0 and x < n AND 11 < n",
                "code = 7 AND code <> '7' AND n = '12' AND n < 'a' AND name > 1e300",
                "n BETWEEN x AND $n AND n NOT BETWEEN -1 AND +11.5",
                "name LIKE 'A_p%n %' AND name LIKE '%5!%' ESCAPE '!' AND x LIKE '1._'",
                "name STARTS WITH 'Asp' AND name ENDS WITH '%' AND name NOT CONTAINS '_'",
                "ok AND ok = 1 AND NOT spelt AND spelt IN (FALSE)",
                "tags = 'new' AND tags != 'new' AND tags IN $list AND 9 IN tags",
                "gone IS NULL AND none IS NOT NULL AND (gone = 1 OR n = 12)",
                "\"odd name\" = 1 AND `odd name` == 1 AND 'it''s' = 'it''s'",
                "id > 9007199254740992 AND id > 9007199254740992.0",
                "code IN (1, 7) AND n IN ['12'] AND gone NOT IN ()",
            ],
        ),
        (
            Some(false),
            &[
                "name = $quote",
                "name LIKE 'aspirin%' OR name LIKE 'Aspirin' OR name LIKE '%%_Aspirin%'",
                "tags BETWEEN 4 AND 8 OR tags NOT IN (3) OR none = 1",
                "gone = 1 AND n = 0",
                "code IN ('7')",
            ],
        ),
        (
            None,
            &["gone = 1", "NOT gone", "n = NULL", "n NOT IN (1, $nothing)", "n < gone OR FALSE"],
        ),
    ];
    for (truth, texts) in truths {
        for text in texts {
            assert_eq!(parse(text).unwrap().holds(&|name| graph.row().get(name)), truth, "{text}");
        }
    }
}

#[test]
fn an_error_says_where() {
    for (text, message) in [
        ("", "character 1: expected a field or a value, but the condition ends"),
        ("é = 'x", "character 5: this ' is never closed"),
        ("(a = 1", "character 7: expected AND, OR or ), but the condition ends"),
        ("a = 1 b", "character 7: expected AND, OR or the end, but found b"),
        ("Mol Weight < 3", "character 5: expected a comparison"),
        ("a + 1 > 2", "character 3: arithmetic is not supported"),
        ("lower(a) = 'x'", "character 6: functions are not supported"),
        ("5ht = 1", "character 1: 5ht is not a number"),
        ("a = $b", "character 5: `params` has no value for $b"),
        ("a = $list", "character 5: this parameter is a list"),
        ("a LIKE b", "character 8: expected a text in single quotes"),
        ("a = ‘x’", "character 5: ‘ is a typographic quote"),
        (&"(".repeat(100), "character 10: it nests more than 8 deep"),
    ] {
        let error = parse(text).unwrap_err().to_string();
        assert!(error.starts_with(message), "{text}: {error}");
    }
}

#[test]
fn like_agrees_with_its_definition() {
    fn like(pattern: &[char], text: &[char]) -> bool {
        match (pattern, text) {
            (['%', rest @ ..], _) => (0..=text.len()).any(|skip| like(rest, &text[skip..])),
            ([wanted, rest @ ..], [found, more @ ..]) => {
                (*wanted == '_' || wanted == found) && like(rest, more)
            }
            _ => pattern.is_empty() && text.is_empty(),
        }
    }
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..5_000 {
        let mut draw = |from: &[char]| -> Vec<char> {
            (0..random.usize(..6)).map(|_| *random.choice(from).unwrap()).collect()
        };
        let (pattern, text) = (draw(&['a', 'é', '%', '_']), draw(&['a', 'é']));
        let condition =
            format!("'{}' LIKE '{}'", String::from_iter(&text), String::from_iter(&pattern));
        let truth = parse(&condition).unwrap().holds(&|_| Value::Null);
        assert_eq!(truth, Some(like(&pattern, &text)), "{condition}");
    }
}

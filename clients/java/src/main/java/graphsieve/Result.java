package graphsieve;

import java.util.List;

/** The answer to a query. Components that do not apply to its kind or status are null. */
public record Result(
    String id,
    String status,
    Long count,
    List<String> ids,
    List<Integer> distances,
    List<List<Integer>> mappings,
    List<Pattern> patterns,
    Boolean reachable,
    Integer distance,
    List<String> path,
    List<List<String>> rows,
    String next,
    Long undecided,
    List<Integer> missingShards,
    List<String> warnings,
    Failure error) {

  /** A frequent subgraph. */
  public record Pattern(String id, long support, Graph graph, List<String> ids) {}

  /** Whether the answer is complete, rather than {@code partial} or an {@code error}. */
  public boolean ok() {
    return "ok".equals(status);
  }
}

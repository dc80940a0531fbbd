package graphsieve;

/** One change to the collection. */
public record Update(String op, String id, Graph graph) {
  /** Stores a graph, in place of any that has this id. */
  public static Update put(String id, Graph graph) {
    return new Update("put", id, graph);
  }

  public static Update delete(String id) {
    return new Update("delete", id, null);
  }
}

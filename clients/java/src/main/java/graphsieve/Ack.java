package graphsieve;

/** The answer to an update. */
public record Ack(String id, String op, String status, Failure error) {
  /** Whether the update is durable, and seen by every later query. */
  public boolean ok() {
    return "ok".equals(status);
  }
}

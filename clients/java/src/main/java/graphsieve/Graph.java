package graphsieve;

import java.util.List;

/**
 * A graph or a pattern, in one of its forms. The other components are null.
 *
 * <p>A label is a string or an integer, or in a pattern a list (any of these) or null (any). An
 * edge is {@code [from, to]} or {@code [from, to, label]}.
 */
public record Graph(
    List<?> vertices,
    List<? extends List<?>> edges,
    String smiles,
    String smarts,
    String molfile,
    String line) {

  public static Graph of(List<?> vertices, List<? extends List<?>> edges) {
    return new Graph(vertices, edges, null, null, null, null);
  }

  public static Graph ofSmiles(String text) {
    return new Graph(null, null, text, null, null, null);
  }

  public static Graph ofSmarts(String text) {
    return new Graph(null, null, null, text, null, null);
  }

  public static Graph ofMolfile(String text) {
    return new Graph(null, null, null, null, text, null);
  }

  public static Graph ofLine(String text) {
    return new Graph(null, null, null, null, null, text);
  }
}

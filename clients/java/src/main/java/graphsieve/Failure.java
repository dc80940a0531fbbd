package graphsieve;

/** Why a message was refused. The code is for programs, such as {@code invalid_graph}. */
public record Failure(String code, String message) {}

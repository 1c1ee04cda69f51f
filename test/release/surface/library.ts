/**
 * The library's declarations as a user reaches them. What is inherited is listed in place, and a type that is not
 * exported is written out, so the text does not change when the code behind it is rearranged. A recursive type must be exported.
 */
import { API, SymbolFlags, type Type, TypeFlags, TypeFormatFlags } from "typescript/sync";
import { projectPath } from "../../support/database.js";

const WIDTH = 110;
const ENTRY = projectPath("dist/index.d.ts");

const isOurs = (symbol) =>
  symbol.declarations.some(({ path }) => path.toLowerCase().startsWith(projectPath("dist/").toLowerCase()));

/** On one line if that is short, and else one part a line. */
function enclose(open, parts, close, separator) {
  const line = `${open}${parts.join(`${separator} `)}${close}`;
  if (line.length <= WIDTH && !line.includes("\n")) return line;
  return [open.trim(), ...parts.map((part) => `  ${part.replaceAll("\n", "\n  ")}${separator}`), close.trim()].join(
    "\n",
  );
}

class Printer {
  constructor(
    private readonly checker,
    private readonly names: Map<Type, string>,
  ) {}

  declaration(name, symbol) {
    const { checker } = this;
    if (symbol.flags & SymbolFlags.Function)
      return this.signatures(checker.getTypeOfSymbol(symbol), `function ${name}`).join("\n");
    const type = checker.getDeclaredTypeOfSymbol(symbol);
    if (symbol.flags & SymbolFlags.TypeAlias) return `type ${name} = ${this.expand(type)}`;
    const members = this.members(type).map((member) => `  ${member.replaceAll("\n", "\n  ")};`);
    return [`${symbol.flags & SymbolFlags.Class ? "class" : "interface"} ${name} {`, ...members, "}"].join("\n");
  }

  private print(type, isOptional = false) {
    const shown =
      isOptional && !this.hasNull(type) && !(type.flags & TypeFlags.Unknown) ? type.getNonNullableType() : type;
    return this.names.get(shown) ?? this.expand(shown, isOptional);
  }

  private hasNull(type) {
    return type.isUnionType() && type.getTypes().some(({ flags }) => flags & TypeFlags.Null);
  }

  private expand(type, isOptional = false) {
    const { checker } = this;
    if (type.isUnionType())
      return this.union(type.getTypes().filter(({ flags }) => !(isOptional && flags & TypeFlags.Undefined)));
    if (checker.isTupleType(type)) return checker.typeToString(type, undefined, TypeFormatFlags.InTypeAlias);
    const symbol = type.isObjectType() && type.getSymbol();
    if (symbol && !symbol.name.startsWith("__") && !isOurs(symbol)) {
      const inner = type.isTypeReference()
        ? checker.getTypeArguments(type).slice(0, type.getTarget().getTypeParameters().length)
        : [];
      return inner.length > 0 ? `${symbol.name}<${inner.map((one) => this.print(one)).join(", ")}>` : symbol.name;
    }
    if (!type.isObjectType() && !type.isIntersectionType()) return checker.typeToString(type);
    return this.signatures(type, "", " =>")[0] ?? enclose("{ ", this.members(type), " }", ";");
  }

  private union(types) {
    // A union within another has lost its name.
    const within = [...this.names.keys()].filter(
      (named) =>
        named.isUnionType() &&
        named.getTypes().length < types.length &&
        named.getTypes().every((part) => types.includes(part)),
    );
    const rest = types.filter((part) => !within.some((named) => named.getTypes().includes(part)));
    const words = [...within, ...rest].map((type) => this.print(type)).sort();
    const parts =
      words.includes("true") && words.includes("false")
        ? ["boolean", ...words.filter((word) => !/^(true|false)$/.test(word))]
        : words;
    const line = parts.join(" | ");
    return line.length <= WIDTH ? line : parts.map((part) => `\n  | ${part.replaceAll("\n", "\n    ")}`).join("");
  }

  private members(type) {
    const { checker } = this;
    const indexes = checker
      .getIndexInfosOfType(type)
      .map(({ keyType, valueType }) => `[key: ${this.print(keyType)}]: ${this.print(valueType)}`);
    const named = checker
      .getPropertiesOfType(type)
      .filter((member) => !member.name.includes("#") && (member.declarations.length === 0 || isOurs(member)))
      .sort((a, b) => (a.name < b.name ? -1 : 1))
      .flatMap((member) => {
        const [own, isOptional] = [checker.getTypeOfSymbol(member), Boolean(member.flags & SymbolFlags.Optional)];
        if (member.flags & SymbolFlags.Method) return this.signatures(own, member.name);
        return `${checker.isReadonlySymbol(member) ? "readonly " : ""}${member.name}${isOptional ? "?" : ""}: ${this.print(own, isOptional)}`;
      });
    return [...indexes, ...named];
  }

  private signatures(type, name, arrow = ":") {
    return type.getCallSignatures().map((signature) => {
      const parameters = signature.getParameters().map((parameter) => {
        const isOptional = this.checker.isOptionalParameter(parameter.valueDeclaration.resolve());
        return `${parameter.name}${isOptional ? "?" : ""}: ${this.print(this.checker.getTypeOfSymbol(parameter), isOptional)}`;
      });
      return `${enclose(`${name}(`, parameters, ")", ",")}${arrow} ${this.print(signature.getReturnType())}`;
    });
  }
}

/** `brief` has the text for types that are listed elsewhere. */
export function describeLibrary(brief: Record<string, string>) {
  const api = new API({ cwd: projectPath("") });
  try {
    const program = api.createProgram([ENTRY], { strict: true, types: ["node"] });
    const { checker } = program.getProject();
    const exported = checker
      .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(ENTRY)))
      .map((alias) => [alias.name, checker.getAliasedSymbol(alias)])
      .sort(([a], [b]) => (a < b ? -1 : 1));
    const types = exported.filter(([, symbol]) => symbol.flags & SymbolFlags.Type);
    const printer = new Printer(
      checker,
      new Map(types.map(([name, symbol]) => [checker.getDeclaredTypeOfSymbol(symbol), name])),
    );
    return exported
      .map(([name, symbol]) => (brief[name] ? `type ${name} = ${brief[name]}` : printer.declaration(name, symbol)))
      .join("\n\n")
      .replace(/ +$/gm, "");
  } finally {
    api.close();
  }
}

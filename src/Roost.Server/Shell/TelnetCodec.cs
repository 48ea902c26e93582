using System.Buffers;
using System.Buffers.Binary;
using System.Text;
using Roost.Processes;

namespace Roost.Shell;

/// <summary>Telnet (RFC 854) without I/O: it tells keys from commands, and agrees on the options that a terminal needs.</summary>
internal sealed class TelnetCodec
{
    private const byte End = 240, Break = 243, Interrupt = 244, AreYouThere = 246, EraseCharacter = 247, EraseLine = 248, Begin = 250;
    private const byte Will = 251, Wont = 252, Do = 253, Dont = 254, Escape = 255;

    // RFC 856, 857, 858, 1091 and 1073.
    private const byte Binary = 0, Echo = 1, NoGoAhead = 3, TypeOption = 24, SizeOption = 31;
    private const int MaxParameters = 64;

    // What is in force, or asked for, by the verb that this side says for it.
    private readonly HashSet<(byte Verb, byte Option)> _agreed = [];
    private readonly HashSet<(byte Verb, byte Option)> _asked = [(Will, Echo), (Will, NoGoAhead), (Do, TypeOption), (Do, SizeOption)];
    private readonly List<byte> _parameters = [];
    private State _state;
    private byte _verb;
    private bool _followsReturn;
    private bool _hasSentReturn;
    private bool _sendsBinary;

    private enum State
    {
        Keys,
        Command,
        Option,
        Parameters,
        CommandInParameters,
    }

    /// <summary>Offering to echo has the client stop showing what is typed, which is how a password is hidden.</summary>
    public static ReadOnlySpan<byte> Opening => [Escape, Will, Echo, Escape, Will, NoGoAhead, Escape, Do, TypeOption, Escape, Do, SizeOption];

    /// <summary>False for a client that shows its own typing.</summary>
    public bool Echoes { get; private set; }

    public WindowSize Size { get; private set; } = WindowSize.Usual;

    public string TerminalType { get; private set; } = "dumb";

    /// <summary>A carriage return that ends no line must have a NUL behind it, unless the client has asked for binary.</summary>
    public byte[] Encode(ReadOnlySpan<byte> output)
    {
        var encoded = new List<byte>(output.Length);
        foreach (var each in output)
        {
            if (_hasSentReturn && each != '\n')
            {
                encoded.Add(0);
            }

            if (each == Escape)
            {
                encoded.Add(Escape);
            }

            encoded.Add(each);
            _hasSentReturn = each == '\r' && !_sendsBinary;
        }

        return [.. encoded];
    }

    /// <param name="keys">Gets what was typed, with a carriage return for each end of a line.</param>
    /// <param name="replies">Gets what must be sent back.</param>
    public void Decode(ReadOnlySpan<byte> input, IBufferWriter<byte> keys, IBufferWriter<byte> replies)
    {
        foreach (var next in input)
        {
            _state = (_state, next) switch
            {
                (State.Keys, Escape) => State.Command,
                (State.Keys, _) or (State.Command, Escape) => Type(next, keys),
                (State.Command, _) => Obey(next, keys, replies),
                (State.Option, _) => Negotiate(next, replies),
                (State.Parameters, Escape) => State.CommandInParameters,
                (State.Parameters, _) or (State.CommandInParameters, Escape) => Collect(next),
                _ => Conclude(),
            };
        }
    }

    // The Return key comes as CR LF or CR NUL, unless the client sends in binary.
    private State Type(byte key, IBufferWriter<byte> keys)
    {
        keys.Write(_followsReturn && key is 0 or (byte)'\n' && !_agreed.Contains((Do, Binary)) ? [] : [key]);
        _followsReturn = key == '\r';
        return State.Keys;
    }

    private State Obey(byte command, IBufferWriter<byte> keys, IBufferWriter<byte> replies)
    {
        _verb = command;
        _parameters.Clear();
        keys.Write(command switch { Interrupt or Break => "\x03"u8, EraseCharacter => "\x7f"u8, EraseLine => "\x15"u8, _ => [] });
        replies.Write(command == AreYouThere ? "\r\n[Yes]\r\n"u8 : []);
        return command >= Will ? State.Option : command == Begin ? State.Parameters : State.Keys;
    }

    // Only a change is answered, and an answer never is, so two sides cannot go on for ever (RFC 1143).
    private State Negotiate(byte option, IBufferWriter<byte> replies)
    {
        var (yes, no) = _verb is Do or Dont ? (Will, Wont) : (Do, Dont);
        var isKnown = option is Binary or NoGoAhead || (yes == Will ? option == Echo : option is TypeOption or SizeOption);
        var (isOffer, wasAsked) = (_verb is Will or Do, _asked.Remove((yes, option)));
        if (isOffer && isKnown && _agreed.Add((yes, option)))
        {
            replies.Write(wasAsked ? [] : [Escape, yes, option]);
            replies.Write(option == TypeOption ? [Escape, Begin, TypeOption, 1, Escape, End] : []);
        }
        else if (isOffer ? !isKnown : _agreed.Remove((yes, option)))
        {
            replies.Write([Escape, no, option]);
        }

        (Echoes, _sendsBinary) = (_agreed.Contains((Will, Echo)), _agreed.Contains((Will, Binary)));
        return State.Keys;
    }

    private State Collect(byte parameter)
    {
        _parameters.AddRange(_parameters.Count < MaxParameters ? [parameter] : []);
        return State.Parameters;
    }

    // The type becomes TERM, which programs look up as a file's name.
    private State Conclude()
    {
        ReadOnlySpan<byte> parameters = [.. _parameters];
        if (parameters is [SizeOption, _, _, _, _])
        {
            var (columns, rows) = (BinaryPrimitives.ReadUInt16BigEndian(parameters[1..]), BinaryPrimitives.ReadUInt16BigEndian(parameters[3..]));
            Size = rows > 0 && columns > 0 ? new WindowSize(rows, columns) : Size;
        }
        else if (parameters is [TypeOption, 0, .. var name] && Encoding.Latin1.GetString(name) is [_, ..] type
            && char.IsAsciiLetter(type[0]) && type.All(c => char.IsAsciiLetterOrDigit(c) || c is '-' or '+' or '.' or '_'))
        {
            TerminalType = type.ToLowerInvariant();
        }

        return State.Keys;
    }
}

using System.Globalization;
using System.Net;
using System.Net.Sockets;
using Roost.Bans;
using Roost.Ftp.Control;
using Roost.Ftp.Data;

namespace Roost.Ftp.Commands;

/// <summary>Commands that say how, and by which way, the next transfer goes.</summary>
internal static class DataCommands
{
    private static readonly Reply OnlyEpsv = new(ReplyCode.BadSequence, "After EPSV ALL only EPSV is allowed.");

    public static Reply Type(Visit visit, Request request)
    {
        // The formats of text may all be treated alike (RFC 1123, section 4.1.2.2).
        if (request.Keyword is not ("A" or "A N" or "A T" or "A C" or "I" or "L 8" or "L8"))
        {
            return new Reply(ReplyCode.ArgumentNotOffered, "Only types A and I are offered.");
        }

        visit.Session.Data.IsText = request.Keyword[0] == 'A';
        return new Reply(ReplyCode.Ok, visit.Session.Data.IsText ? "Transfers are text." : "Transfers are binary.");
    }

    public static Func<Visit, Request, Reply> Only(string value) => (_, request) =>
        new Reply(request.Keyword == value ? ReplyCode.Ok : ReplyCode.ArgumentNotOffered, $"{request.Verb} is always {value}.");

    public static Reply Mode(Visit visit, Request request)
    {
        if (request.Keyword != "S" && !(request.Keyword == "Z" && visit.Session.Settings.Compress))
        {
            return new Reply(ReplyCode.ArgumentNotOffered, "That mode is not offered.");
        }

        visit.Session.Data.IsDeflated = request.Keyword == "Z";
        return new Reply(ReplyCode.Ok, visit.Session.Data.IsDeflated ? "Transfers are compressed." : "Transfers are not compressed.");
    }

    /// <summary>Always 200: RFC 959 suggests 202, at which some cameras give up. What cannot fit is refused where its folder is known.</summary>
    public static Reply Allocate(Visit visit, Request request)
    {
        // Far beyond any disk, and far from overflowing when the quota adds to it.
        const long Most = 1L << 60;
        var isNumber = long.TryParse(Request.Split(request.Keyword).Word, NumberStyles.None, CultureInfo.InvariantCulture, out var size);
        visit.Session.Data.Expected = isNumber ? Math.Min(size, Most) : 0;
        return new Reply(ReplyCode.Ok, "Go ahead.");
    }

    public static Reply Restart(Visit visit, Request request)
    {
        if (!long.TryParse(request.Keyword, NumberStyles.None, CultureInfo.InvariantCulture, out var offset))
        {
            return new Reply(ReplyCode.BadArgument, "Give the offset as a number of bytes.");
        }

        visit.Session.Data.Offset = offset;
        return new Reply(ReplyCode.NeedMore, $"The next transfer starts at byte {offset}.");
    }

    /// <summary>A transfer that was running has had its 426 by now.</summary>
    public static Reply Abort(Visit visit, Request _)
    {
        visit.Session.Data.Forget();
        return new Reply(ReplyCode.TransferDone, "No transfer is running now.");
    }

    public static Reply Passive(Visit visit, Request _)
    {
        var (session, local) = (visit.Session, visit.Session.Connection.Local.Address);
        var address = session.Settings.PublicAddress?.For(session.Client, local) ?? local;

        // Old clients look for this very wording.
        return session.Data.IsEpsvOnly ? OnlyEpsv
            : local.AddressFamily != AddressFamily.InterNetwork ? new Reply(ReplyCode.NoDataConnection, "Over IPv6, use EPSV.")
            : Listen(session, port => new Reply(ReplyCode.Passive, $"Entering Passive Mode ({DataAddress.Format(address, port)})."));
    }

    public static Reply ExtendedPassive(Visit visit, Request request)
    {
        var session = visit.Session;
        if (request.Keyword == "ALL")
        {
            (session.Data.IsEpsvOnly, session.Data.Port) = (true, null);
            return new Reply(ReplyCode.Ok, "Only EPSV from now on.");
        }

        return request.Keyword == "" || request.Keyword == DataAddress.ProtocolOf(session.Client)
            ? Listen(session, port => new Reply(ReplyCode.ExtendedPassive, $"Entering Extended Passive Mode (|||{port}|)"))
            : WrongNetwork(session);
    }

    public static Reply Port(Visit visit, Request request) => Aim(visit.Session, DataAddress.Parse(request.Keyword));

    public static Reply ExtendedPort(Visit visit, Request request)
    {
        var target = DataAddress.ParseExtended(request.Argument.Trim(), out var protocol);
        return protocol is null or "1" or "2" ? Aim(visit.Session, target) : WrongNetwork(visit.Session);
    }

    // RFC 2428, section 2.
    private static Reply WrongNetwork(FtpSession session) =>
        new(ReplyCode.WrongNetwork, $"Network protocol not supported, use ({DataAddress.ProtocolOf(session.Client)})");

    private static Reply Listen(FtpSession session, Func<int, Reply> announce)
    {
        // The last port is freed first: it may be the only one.
        session.Data.Port = null;
        var settings = session.Settings;
        var client = settings.ForeignDataAddresses ? null : session.Client;
        if (PassivePort.TryOpen(session.Connection.Local.Address, settings.PassivePorts, client, out var lacksDescriptors) is not { } port)
        {
            session.Journal.NoPassivePort(lacksDescriptors);
            return new Reply(ReplyCode.NoDataConnection, "No port is free; try again later.");
        }

        session.Data.Port = port;
        return announce(port.Number);
    }

    private static Reply Aim(FtpSession session, IPEndPoint? target)
    {
        if (session.Data.IsEpsvOnly)
        {
            return OnlyEpsv;
        }

        session.Data.Port = null;
        if (target is null)
        {
            return new Reply(ReplyCode.BadArgument, "That is not an address and a port.");
        }

        if (ActivePort.Objection(target, session.Client, session.Settings) is { } objection)
        {
            session.Journal.Report(Offence.Forbidden);
            return new Reply(ReplyCode.ArgumentNotOffered, objection);
        }

        // The client's own address also says on which link it is.
        target.Address = DataAddress.IsSame(target.Address, session.Client) ? session.Client : target.Address;
        session.Data.Port = new ActivePort(session.Connection.Local.Address, target);
        return new Reply(ReplyCode.Ok, "The server will connect there.");
    }
}

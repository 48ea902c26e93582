using Roost.Access;
using Roost.Files;
using Roost.Ftp.Control;
using Roost.Ftp.Listings;

namespace Roost.Ftp.Commands;

/// <summary>Commands on files and folders that need no data connection. The tree refuses by exception, and the gate words that.</summary>
internal static class FileCommands
{
    public static Reply WorkingFolder(Visit visit, Request _) => new(ReplyCode.PathName, $"{Quoted(visit.Folder)} is the working folder.");

    public static Reply Enter(Visit visit, Request request) => MoveTo(visit, visit.Resolve(request));

    public static Reply Leave(Visit visit, Request _) => MoveTo(visit, visit.Folder.Parent);

    public static Reply MakeFolder(Visit visit, Request request)
    {
        var path = visit.Resolve(request);
        visit.Tree.CreateFolder(path);
        visit.LastMade = path;
        return new Reply(ReplyCode.PathName, $"{Quoted(path)} is made.");
    }

    public static Reply RemoveFolder(Visit visit, Request request)
    {
        visit.Tree.RemoveFolder(visit.Resolve(request));
        return new Reply(ReplyCode.Done, "Removed.");
    }

    public static Reply Delete(Visit visit, Request request)
    {
        visit.Tree.Delete(visit.Resolve(request));
        return new Reply(ReplyCode.Done, "Deleted.");
    }

    public static Reply RenameFrom(Visit visit, Request request)
    {
        visit.Tree.CheckRenameSource(visit.Resolve(request));
        return new Reply(ReplyCode.NeedMore, "Send RNTO.");
    }

    public static Reply RenameTo(Visit visit, Request request)
    {
        var to = visit.Resolve(request);
        if (visit.Session.Previous is not ({ Verb: "RNFR", Path: { } from }, ReplyCode.NeedMore))
        {
            return new Reply(ReplyCode.BadSequence, "Send RNFR first.");
        }

        visit.Tree.Rename(from, to);
        visit.LastMade = visit.LastMade == from ? to : null;
        return new Reply(ReplyCode.Done, "Renamed.");
    }

    public static Reply Size(Visit visit, Request request) => new(ReplyCode.FileStatus, $"{visit.Tree.SizeOf(visit.Resolve(request))}");

    public static Reply Modified(Visit visit, Request request) =>
        new(ReplyCode.FileStatus, TimeValue.Format(visit.Tree.Stat(visit.Resolve(request)).Stamp.Modified));

    public static Reply SetModified(Visit visit, Request request)
    {
        var (text, name) = Request.Split(request.Argument);
        if (TimeValue.Parse(text) is not { } time || name == "")
        {
            return new Reply(ReplyCode.BadArgument, "Give the time as YYYYMMDDHHMMSS, and then the path.");
        }

        var path = visit.Resolve(request, name);
        visit.Tree.SetModified(path, time, isOwnUpload: visit.LastMade == path);
        return new Reply(ReplyCode.FileStatus, $"Modify={TimeValue.Format(time)}; {name}");
    }

    public static Reply Describe(Visit visit, Request request)
    {
        var path = visit.Resolve(request);
        return new Reply(ReplyCode.Done, "Facts:") { Body = [FactList.Line(visit.Tree.Stat(path) with { Name = path.Text }, visit.Session.Facts)] };
    }

    private static Reply MoveTo(Visit visit, VirtualPath path)
    {
        visit.Folder = visit.Tree.Stat(path).Stamp.IsFolder ? path : throw new FileException(FileFault.NotFolder);
        return new Reply(ReplyCode.Done, $"{Quoted(path)} is the working folder.");
    }

    // RFC 959, appendix II.
    private static string Quoted(VirtualPath path) => $"\"{path.Text.Replace("\"", "\"\"", StringComparison.Ordinal)}\"";
}

using Microsoft.Extensions.Logging;
using Roost.Admin;
using Roost.Configuration;
using Roost.Configuration.Syntax;
using Roost.Files;
using Roost.Services;
using Roost.Setup;
using Roost.State;

namespace Roost.Hosting;

// What a server on PostgreSQL does as one node of several. On SQLite none of this runs.
internal sealed partial class Server
{
    private const string Outdated = "Another node has changed the configuration meanwhile, and its files replace these. Repeat your change.";

    private static readonly TimeSpan EditPatience = TimeSpan.FromSeconds(30);

    private SharedConfiguration? _shared;
    private Roll? _roll;

    private Peers Peers => _facilities.Database.Peers;

    public NodeReport[] Nodes() => _roll?.List() ?? [];

    public async Task<IDisposable?> BeginEditAsync()
    {
        if (_shared is null)
        {
            return null;
        }

        var turn = await Peers.LockAsync("configuration", EditPatience)
            ?? throw new OperationException("Another node is changing the configuration. Try again.");
        try
        {
            FollowOthers();
            return _shared.Problem is { } problem ? throw new OperationException(problem) : turn;
        }
        catch
        {
            turn.Dispose();
            throw;
        }
    }

    /// <summary>Comes before a node starts, so that it never serves by rules that the others have given up. True if its files have changed.</summary>
    public static bool CatchUp(ConfigurationSource source, ServerSettings settings, Surroundings surroundings)
    {
        var data = settings.Data.From(source.Folder);
        using var database = Database.OpenUnchanged(data, settings.Database);
        var shared = new SharedConfiguration(database, source, data, surroundings.Time);
        try
        {
            var hasChanged = shared.CatchUp(isStarting: true, out var hadOwnChanges);
            if (hadOwnChanges)
            {
                surroundings.Errors.WriteLine(Replaced(shared));
            }

            return hasChanged;
        }
        catch (Exception error) when (FileException.IsRaw(error))
        {
            throw new OperationException(NotWritten(error));
        }
    }

    private static string Replaced(SharedConfiguration shared) =>
        $"The configuration that the nodes share has replaced this node's own files, which are now in {shared.ReplacedFolder}.";

    private static string NotWritten(Exception error) => $"This node cannot store the configuration that the nodes share. {error.Message} "
        + $"Let the user {Environment.UserName} write to the configuration's folder and the data folder.";

    private void JoinOthers()
    {
        _roll = _parts.Own(new Roll(_facilities.Database, _loader.Storage.Contents, DescribeNode, Time));
        Peers.Hear(Topic.File, _ => _loader.Storage.Contents.NoteChange());
        Peers.Hear(Topic.Configuration, _ => FollowOthers());
        Peers.Hear(Topic.Ban, Bans.LearnBegun);
        Peers.Hear(Topic.LiftedBan, Bans.LearnLifted);
        Peers.Hear(Topic.Challenge, _ => _facilities.Challenges.Learn());
        Peers.Hear(Topic.Certificate, _ =>
        {
            _keeper.Refresh();
            _renewals.Wake();
        });
        Peers.Hear(Topic.Node, _ =>
        {
            _roll.Report();
            _post.Wake();
            _loader.Storage.Notes.Resume();
        });
        Bans.Learnt += _connections.CloseBanned;
        Peers.Listen();
    }

    private NodeReport DescribeNode() => new(
        Environment.MachineName, _snapshot.DataFolder ?? "",
        IsStopping ? NodeState.Stopping : Refused is null && _shared?.Problem is null ? NodeState.Running : NodeState.Behind,
        Assets.Version, SharedConfiguration.DigestOf(_files)[..8], _connections.Count, _started, Time.GetUtcNow());

    private void FollowOthers()
    {
        lock (_reloading)
        {
            if (_shared is null || IsStopping)
            {
                return;
            }

            try
            {
                var hasChanged = _shared.CatchUp(isStarting: false, out var hadOwnChanges);
                _shared.Problem = null;
                if (hadOwnChanges)
                {
                    LogWarning(Replaced(_shared));
                }

                if (hasChanged)
                {
                    Reload(askedBy: null, isFromOtherNode: true);
                }
                else if (_shared.OwesOffer)
                {
                    Remember(_files, by: null);
                }
            }
            catch (Exception error) when (FileException.IsRaw(error))
            {
                LogNotFollowed(_shared.Problem = NotWritten(error));
            }
        }
    }

    /// <summary>False if the files are not this node's doing, and so not for it to put in the history.</summary>
    private bool Share(IReadOnlyList<SourceFile> files, Actor? by)
    {
        if (_shared is null)
        {
            return true;
        }

        try
        {
            var outcome = _shared.Offer(files);
            return outcome == SharedConfiguration.Offered.Published || (outcome == SharedConfiguration.Offered.Known && by is not null);
        }
        catch (Exception error) when (FileException.IsRaw(error))
        {
            LogNotFollowed(_shared.Problem = NotWritten(error));
            return true;
        }
    }

    [LoggerMessage(LogLevel.Error, "{Problem}")]
    private partial void LogNotFollowed(string problem);
}

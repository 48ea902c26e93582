using System.Runtime.InteropServices;

namespace Roost.Accounts.Sources;

/// <summary>Asks Linux-PAM whether a password is right and the account is open. It starts no session.</summary>
/// <param name="file">The service's rules.</param>
internal sealed unsafe partial class PamSource(string file) : IPasswordSource
{
    private const string Library = "libpam.so.0";
    private const int SilentAndNoEmptyPassword = 0x8000 | 0x1;
    private const int FailDelayItem = 10;
    private const int HiddenPrompt = 1;
    private const int VisiblePrompt = 2;

    private enum Status
    {
        Success = 0,
        PermissionDenied = 6,
        AuthenticationError = 7,
        UserUnknown = 10,
        MaxTries = 11,
        NewPasswordRequired = 12,
        AccountExpired = 13,
        ConversationError = 19,
        PasswordExpired = 27,
    }

    public Verdict Check(string name, string password)
    {
        // Nobody gets to guess the superuser's password from the network.
        if (name.Equals("root", StringComparison.OrdinalIgnoreCase))
        {
            return Verdict.Refused;
        }

        var secret = Marshal.StringToCoTaskMemUTF8(password);
        try
        {
            return Ask(name, new Conversation(&Answer, secret)) switch
            {
                Status.Success => Verdict.Accepted(new SourceUser(name)),
                Status.UserUnknown => Verdict.Unknown,
                var status when Enum.IsDefined(status) => Verdict.Refused,
                var status => throw new SourceException($"PAM says: {Marshal.PtrToStringUTF8(Describe(0, status))}. Check {file}."),
            };
        }
        catch (Exception error) when (error is DllNotFoundException or EntryPointNotFoundException)
        {
            throw new SourceException("Linux-PAM 1.4 or later is needed. Install it; on Debian it is libpam0g.", error);
        }
        finally
        {
            Marshal.ZeroFreeCoTaskMemUTF8(secret);
        }
    }

    // PAM frees the replies. A question other than for the password cannot be put to the client.
    [UnmanagedCallersOnly]
    private static Status Answer(int count, int** styles, Reply** replies, nint secret)
    {
        for (var i = 0; i < count; i++)
        {
            if (*styles[i] == VisiblePrompt)
            {
                return Status.ConversationError;
            }
        }

        *replies = (Reply*)NativeMemory.AllocZeroed((nuint)count, (nuint)sizeof(Reply));
        for (var i = 0; i < count; i++)
        {
            (*replies)[i] = new Reply(*styles[i] == HiddenPrompt ? Marshal.StringToCoTaskMemUTF8(Marshal.PtrToStringUTF8(secret)) : 0, 0);
        }

        return Status.Success;
    }

    // The protocols have their own delays and bans, which hold no thread.
    [UnmanagedCallersOnly]
    private static void SkipDelay(int status, uint microseconds, nint data)
    {
    }

    [LibraryImport(Library, EntryPoint = "pam_start_confdir", StringMarshalling = StringMarshalling.Utf8)]
    private static partial Status Start(string service, string user, Conversation* conversation, string folder, out nint handle);

    [LibraryImport(Library, EntryPoint = "pam_set_item")]
    private static partial Status SetItem(nint handle, int item, delegate* unmanaged<int, uint, nint, void> value);

    [LibraryImport(Library, EntryPoint = "pam_authenticate")]
    private static partial Status Authenticate(nint handle, int flags);

    [LibraryImport(Library, EntryPoint = "pam_acct_mgmt")]
    private static partial Status CheckAccount(nint handle, int flags);

    [LibraryImport(Library, EntryPoint = "pam_end")]
    private static partial Status End(nint handle, Status last);

    [LibraryImport(Library, EntryPoint = "pam_strerror")]
    private static partial nint Describe(nint handle, Status status);

    private Status Ask(string name, Conversation conversation)
    {
        var status = Start(Path.GetFileName(file), name, &conversation, Path.GetDirectoryName(file)!, out var handle);
        if (status == Status.Success)
        {
            SetItem(handle, FailDelayItem, &SkipDelay);
            status = Authenticate(handle, SilentAndNoEmptyPassword);
            status = status == Status.Success ? CheckAccount(handle, SilentAndNoEmptyPassword) : status;
            End(handle, status);
        }

        return status;
    }

    [StructLayout(LayoutKind.Sequential)]
    private readonly struct Conversation(delegate* unmanaged<int, int**, Reply**, nint, Status> answer, nint data)
    {
        public readonly delegate* unmanaged<int, int**, Reply**, nint, Status> Answer = answer;
        public readonly nint Data = data;
    }

    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct Reply(nint Text, int Code);
}

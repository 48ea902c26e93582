using Roost.Bans;

namespace Roost.Web.Transport;

// Logins by the password files that .htaccess files name.
internal sealed partial class Exchange
{
    private bool _hasFailedFileLogin;

    public override async ValueTask<(string? User, bool IsBusy)> SignInAsync(IReadOnlyList<(string Name, string Hash)> users)
    {
        if (BasicLogins.Parse(Headers.Authorization) is not var (name, password) || users is [] || _hasFailedFileLogin)
        {
            return default;
        }

        // For an unknown name another user's hash is computed, so that it takes as long.
        var hash = users.FirstOrDefault(user => user.Name == name).Hash;
        var matches = await Facilities.Passwords.CheckHashAsync(hash ?? users[0].Hash, password, Visitor.Address, isDecoy: hash is null);
        if (matches == false)
        {
            _hasFailedFileLogin = true;
            Statistics.For(_site!.Name).RecordFailedLogin();
            Report(Offence.FailedLogin);
        }

        return matches == true ? (FileUser = name, false) : (null, matches is null);
    }
}
